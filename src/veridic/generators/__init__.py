"""Seeded small models that lean on the corners, for `fuzz` and for our own campaign."""
