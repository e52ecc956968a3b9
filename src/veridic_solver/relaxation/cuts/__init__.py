"""Separators. Each finds rows that cut off the LP's solution, and knows how to derive them."""
