"""The scheduler, and the search methods that it runs."""
