"""Other solvers' proofs, restated in our format. Untrusted: the checker has the last word."""
