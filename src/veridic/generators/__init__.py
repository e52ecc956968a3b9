"""Seeded generators of small models with edge cases, for `fuzz` and the campaign."""
