"""The functions that take a `CpModel` of OR-Tools' CP-SAT."""

from veridic.adapters.cpsat import audit
from veridic.api import certify, core, repair, solve, values

__all__ = ["audit", "certify", "core", "repair", "solve", "values"]
