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
    from veridic.explanations import (
        CoreResult,
        LiftedResult,
        RepairResult,
        SessionResult,
        ValuesResult,
        WhyNotResult,
    )
    from veridic.modelling import Alternatives, Array, Expression, Interval, Lifted, Model, Routes
    from veridic.results import CertifyResult, CheckResult, ExportResult, SolveResult, TrimResult
    from veridic.session import Session

__all__ = [
    "Alternatives",
    "Array",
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
    "Session",
    "SessionResult",
    "SolveResult",
    "TrimResult",
    "UnsupportedError",
    "ValuesResult",
    "VeridicError",
    "WhyNotResult",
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
    home = "modelling" if name[0].isupper() else "api"
    if name.endswith("Result"):
        home = (
            "results"
            if hasattr(importlib.import_module("veridic.results"), name)
            else "explanations"
        )
    return getattr(
        importlib.import_module(f"veridic.{'session' if name == 'Session' else home}"), name
    )


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
