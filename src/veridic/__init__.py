"""Veridic, a certifying constraint solver. `__all__` is the whole public API."""

from veridic.api import certify, certify_lifted, check, core, export, repair, solve, trim, values
from veridic.modelling import Expression, Interval, Lifted, Model, Routes
from veridic.results import (
    CertifyResult,
    CheckResult,
    CoreResult,
    ExportResult,
    LiftedResult,
    RepairResult,
    SolveResult,
    TrimResult,
    ValuesResult,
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
    "Lifted",
    "LiftedResult",
    "Model",
    "ProofError",
    "RepairResult",
    "Routes",
    "SolveResult",
    "TrimResult",
    "UnsupportedError",
    "ValuesResult",
    "VeridicError",
    "__version__",
    "certify",
    "certify_lifted",
    "check",
    "core",
    "export",
    "repair",
    "solve",
    "trim",
    "values",
]
