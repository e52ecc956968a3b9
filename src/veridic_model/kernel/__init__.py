"""The small language that the solver, the checker and the exporter share."""
