"""The rules that only lowerings 1 and 2 have. A new proof loads none of this."""
