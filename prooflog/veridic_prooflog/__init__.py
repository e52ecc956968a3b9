"""The proof format: writing, scanning, and its header and conclusion."""
