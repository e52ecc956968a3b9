"""The FlatZinc reader."""
