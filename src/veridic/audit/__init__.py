"""Audits of claims and proofs, cores, repairs, fuzzing and delta debugging."""
