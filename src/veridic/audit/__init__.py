"""Tools for finding out who is wrong: audits, cores and shrinking."""
