"""Veridic, a certifying constraint solver. `__all__` is the whole public API."""

from veridic.api import certify, check, export, solve, trim
from veridic.modelling import Expression, Model
from veridic.results import CertifyResult, CheckResult, ExportResult, SolveResult, TrimResult
from veridic.version import VERSION as __version__
from veridic_model.runtime.errors import (
    EnvironmentFailure,
    InputError,
    ProofError,
    UnsupportedError,
    VeridicError,
)

__all__ = [
    "CertifyResult",
    "CheckResult",
    "EnvironmentFailure",
    "ExportResult",
    "Expression",
    "InputError",
    "Model",
    "ProofError",
    "SolveResult",
    "TrimResult",
    "UnsupportedError",
    "VeridicError",
    "__version__",
    "certify",
    "check",
    "export",
    "solve",
    "trim",
]
