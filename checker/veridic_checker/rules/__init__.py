"""The inference rules: when each kind of constraint is violated under the present domains."""
