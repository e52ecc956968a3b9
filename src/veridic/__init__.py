"""Veridic, a certifying constraint solver. `__all__` is the whole public API."""

import importlib
from typing import TYPE_CHECKING, Any

from veridic.version import VERSION as __version__
from veridic_model.runtime.errors import (
    EnvironmentFailure,
    InputError,
    ProofError,
    UnsupportedError,
    VeridicError,
)

if TYPE_CHECKING:
    from veridic.api import (
        certify,
        certify_lifted,
        check,
        core,
        export,
        repair,
        solve,
        trim,
        values,
    )
    from veridic.explanations import CoreResult, LiftedResult, RepairResult, ValuesResult
    from veridic.modelling import Expression, Interval, Lifted, Model, Routes
    from veridic.results import CertifyResult, CheckResult, ExportResult, SolveResult, TrimResult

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


def __getattr__(name: str) -> Any:
    """These are loaded on first use, which a command never makes."""
    if name not in __all__:
        raise AttributeError(f"module 'veridic' has no attribute {name!r}")
    built = name[0].isupper() and not name.endswith("Result")
    return getattr(importlib.import_module("veridic.modelling" if built else "veridic.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
