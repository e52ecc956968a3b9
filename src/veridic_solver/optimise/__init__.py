"""The drivers above the search: one solution, all of them, or the best."""
