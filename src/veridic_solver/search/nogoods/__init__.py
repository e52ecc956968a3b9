"""The database of learned nogoods: metrics, and schemes of removal."""
