"""The LP relaxation. Each of its conclusions is redone in exact arithmetic."""
