"""The rules for real and unbounded variables. Only a proof about an exact kernel loads them."""
