"""The bridge to the checker that is proved correct in Lean."""
