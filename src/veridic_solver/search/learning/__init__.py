"""What the search makes of a conflict."""
