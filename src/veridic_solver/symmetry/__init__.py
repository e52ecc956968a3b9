"""Symmetry detection, and lex-leader constraints."""
