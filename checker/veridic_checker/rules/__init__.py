"""For each kind of kernel constraint, when it is plainly violated under the present domains."""
