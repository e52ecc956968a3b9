"""One propagator, or a few clauses, for each kernel constraint."""
