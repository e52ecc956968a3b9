"""Each format's answers, printed and parsed in one place."""
