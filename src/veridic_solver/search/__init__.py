"""Deciding, learning and restarting."""
