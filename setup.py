"""Compiles the hot modules with mypyc. Without a C compiler the package installs interpreted."""

import os
import shlex
import shutil
import sysconfig
from pathlib import Path

from setuptools import setup

ROOTS = ("src", "prooflog", "trimmer", "checker")
# Signal handlers run in `budget`; the others gain nothing, or hold classes that Python extends.
INTERPRETED = {
    "veridic_model": {"budget", "errors", "files", "limits", "reading"},
    "veridic_solver": {"options", "listener"},
    "veridic_prooflog": {"processes"},
    "veridic_trimmer": {"trim", "cores", "usefulness"},
    "veridic_checker": {"check", "bridge", "export"},
}
FLAGS = ["-fno-semantic-interposition", "-fvisibility=hidden"]


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    header = Path(sysconfig.get_paths()["include"], "Python.h")
    return bool(shutil.which(compiler[0])) and header.exists()


def extensions() -> list:
    if os.environ.get("VERIDIC_INTERPRETED") or not can_compile():
        return []
    from mypyc.build import mypycify

    paths = [
        str(path)
        for root in ROOTS
        for package, skipped in INTERPRETED.items()
        for path in sorted(Path(root, package).rglob("*.py"))
        if path.stem not in skipped and path.stem != "__init__"
    ]
    level = os.environ.get("VERIDIC_OPT_LEVEL", "3")
    found = mypycify(paths, opt_level=level, debug_level="0", group_name="veridic_native")
    for extension in found:
        extension.extra_compile_args = [*extension.extra_compile_args, *FLAGS]
    return found


setup(ext_modules=extensions())
