"""Variable and value orders."""
