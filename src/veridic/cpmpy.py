"""The public name of `veridic.adapters.cpmpy`."""

from veridic.adapters.cpmpy import CPM_veridic

__all__ = ["CPM_veridic"]
