"""Veridic, a certifying constraint solver. `__all__` is the whole public API."""

from veridic.api import certify, check, core, export, repair, solve, trim
from veridic.modelling import Expression, Interval, Model, Routes
from veridic.results import (
    CertifyResult,
    CheckResult,
    CoreResult,
    ExportResult,
    RepairResult,
    SolveResult,
    TrimResult,
)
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
    "CoreResult",
    "EnvironmentFailure",
    "ExportResult",
    "Expression",
    "InputError",
    "Interval",
    "Model",
    "ProofError",
    "RepairResult",
    "Routes",
    "SolveResult",
    "TrimResult",
    "UnsupportedError",
    "VeridicError",
    "__version__",
    "certify",
    "check",
    "core",
    "export",
    "repair",
    "solve",
    "trim",
]
