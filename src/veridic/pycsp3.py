"""The public name of `veridic.adapters.pycsp3`."""

from veridic.adapters.pycsp3 import certify, solve

__all__ = ["certify", "solve"]
