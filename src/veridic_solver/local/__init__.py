"""Local search: Walksat and its variants, and simulated annealing."""
