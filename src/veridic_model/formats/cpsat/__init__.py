"""The reader of CP-SAT's models."""
