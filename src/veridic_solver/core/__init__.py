"""The trail, literals, clauses, propagation, conflict analysis and logging."""
