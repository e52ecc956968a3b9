"""The linear relaxation: an adviser whose every conclusion is redone in exact arithmetic."""
