"""Walksat and its variants, on nogoods and on lifted clauses."""
