"""SMT-LIB 2 scripts in quantifier-free arithmetic."""
