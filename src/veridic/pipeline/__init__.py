"""Solve, trim, check and certify."""
