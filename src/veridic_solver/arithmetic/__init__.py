"""Real and unbounded variables: interval propagation and exact linear arithmetic."""
