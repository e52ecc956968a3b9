"""The kernel: the constraint language of the solver, the checker and the exporter."""
