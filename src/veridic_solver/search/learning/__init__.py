"""Learning schemes."""
