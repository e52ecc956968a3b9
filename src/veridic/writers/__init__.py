"""Writes models again, in the format of the file that they came from. Nothing here is trusted."""
