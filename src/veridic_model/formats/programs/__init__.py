"""Integer programs, in the MPS and LP formats."""
