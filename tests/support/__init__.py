"""Generators, oracles and helpers that the tests and the campaign share."""
