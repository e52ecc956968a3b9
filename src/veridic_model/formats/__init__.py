"""One reader for each format. A reader refuses what it does not understand."""
