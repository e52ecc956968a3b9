"""The public name of `veridic.adapters.cpsat`."""

from veridic.adapters.cpsat import audit, certify, solve

__all__ = ["audit", "certify", "solve"]
