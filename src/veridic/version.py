"""The version, and whether this installation is compiled."""

import importlib

VERSION = "0.1.0"
_PARTS = {
    "solver": "veridic_solver.core.engine",
    "trimmer": "veridic_trimmer.state",
    "checker": "veridic_checker.domains",
}


def is_compiled(part: str) -> bool:
    return not str(importlib.import_module(_PARTS[part]).__file__).endswith(".py")


def describe() -> str:
    kinds = [f"{part} {'compiled' if is_compiled(part) else 'interpreted'}" for part in _PARTS]
    return f"veridic {VERSION} ({', '.join(kinds)})"
