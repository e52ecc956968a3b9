"""Errors, limits, deadlines, files and processes."""
