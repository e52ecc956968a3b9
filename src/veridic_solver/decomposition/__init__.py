"""Dantzig-Wolfe decomposition, as a heuristic."""
