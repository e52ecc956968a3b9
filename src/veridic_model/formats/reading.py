"""Tells a model's format from its name or its content, and reads it."""

import re
from pathlib import Path
from typing import Final

from veridic_model.runtime.compression import extension
from veridic_model.runtime.errors import InputError, UnsupportedError
from veridic_model.runtime.files import NOT_UTF_8, lines
from veridic_model.source.model import Model
from veridic_model.source.versions import CURRENT, Rules

EXTENSIONS: Final = {
    ".xml": "xcsp3",
    ".xcsp3": "xcsp3",
    ".fzn": "flatzinc",
    ".cnf": "cnf",
    ".dimacs": "cnf",
    ".wcnf": "wcnf",
    ".opb": "opb",
    ".wbo": "opb",
    ".mps": "mps",
    ".lp": "lp",
    ".smt2": "smtlib",
    ".pb": "cpsat",
    ".pbtxt": "cpsat",
}
_OPENINGS: Final = (
    (r"<", "xcsp3"),
    (r"[(;]", "smtlib"),
    (r"p\s+cnf\b", "cnf"),
    (r"p\s+wcnf\b|h\s+-?[0-9]|[0-9]+(\s+-?[0-9]+)+\s*$", "wcnf"),
    (r"(NAME|OBJSENSE|ROWS)(\s|$)", "mps"),
    (r"\\|(?i:m(in|ax)(imi[sz]e|imum)?(\s|$))", "lp"),
    (r"min:|max:|soft:|@|[-+]?[0-9]+\s+~?[A-Za-z_]", "opb"),
    (r"%|\{|(predicate|var|array|int|bool|set|float|constraint|solve)\b", "flatzinc"),
)


def model_format(path: Path) -> str:
    if extension(path) in EXTENSIONS:
        return EXTENSIONS[extension(path)]
    if extension(path) == ".mzn":
        raise UnsupportedError(f"{path}: flatten MiniZinc first, or use `veridic certify`")
    starred = False
    for number, line in enumerate(lines(path), 1):
        text = line.strip()[:1000]
        if text.startswith("*"):  # a comment of OPB or of MPS
            starred = True
            continue
        for opening, name in _OPENINGS:
            if re.match(opening, text):
                return "opb" if starred and name != "mps" else name
        if text and not text.startswith("c") and not starred:
            raise InputError(
                f"{path}:{number}: not XCSP3, FlatZinc, CNF, WCNF, OPB, MPS, LP or SMT-LIB"
            )
        if text and starred:
            break
    if starred:
        return "opb"
    raise InputError(f"{path}:1: the file holds no model")


def read_model(path: Path, rules: Rules = CURRENT) -> Model:
    """The whole file, or an InputError that names the line at which its meaning is in doubt."""
    try:
        return _read(path, model_format(path), rules)
    except InputError as error:
        if "\\udc" in str(error) and NOT_UTF_8 not in str(error):  # as `repr` shows such a byte
            raise type(error)(f"{error}: {NOT_UTF_8}") from None
        raise


def _read(path: Path, kind: str, rules: Rules) -> Model:
    if kind == "xcsp3":
        from veridic_model.formats.xcsp3.reader import read_xcsp3

        return read_xcsp3(path, rules)
    if kind == "flatzinc":
        from veridic_model.formats.flatzinc.reader import read_flatzinc

        return read_flatzinc(path, rules)
    if kind == "opb":
        from veridic_model.formats.opb import read_opb

        return read_opb(path, rules)
    if kind == "mps":
        from veridic_model.formats.programs.mps import read_mps

        return read_mps(path, rules)
    if kind == "lp":
        from veridic_model.formats.programs.lp import read_lp

        return read_lp(path, rules)
    if kind == "cpsat":
        from veridic_model.formats.cpsat.reader import read_cpsat

        return read_cpsat(path, rules)
    if kind == "smtlib":
        from veridic_model.formats.smtlib.reader import read_smtlib

        return read_smtlib(path, rules)
    from veridic_model.formats.dimacs import read_dimacs

    return read_dimacs(path, kind == "wcnf", rules)
