"""The table of parameters is complete in itself, and nothing in it is idle."""

import re
from pathlib import Path

import pytest

from veridic_solver import parameters

pytestmark = pytest.mark.quick

SOLVER = Path(__file__).parents[2] / "src" / "veridic_solver"
ROWS = re.findall(
    r"(?m)^(\w+): Final = .*  # (\S+)\.\.(\S+): \S", (SOLVER / "parameters.py").read_text()
)


def test_each_parameter_has_a_meaning_and_lies_in_its_range():
    assert [name for name, _, _ in ROWS] == [name for name in vars(parameters) if name.isupper()]
    for name, least, most in ROWS:
        value = getattr(parameters, name)
        for one in value if isinstance(value, tuple) else [value]:
            assert float(least) <= one <= float(most), name


def test_each_parameter_is_used():
    others = [path for path in SOLVER.parent.rglob("*.py") if path.stem != "parameters"]
    words = set(re.findall(r"\w+", "".join(path.read_text() for path in others)))
    assert {name for name, _, _ in ROWS} <= words
