"""The lazy clause generation solver."""
