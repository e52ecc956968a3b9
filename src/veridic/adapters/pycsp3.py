"""Solves the PyCSP3 model built so far, and fills in its variables' values as ACE's run does."""

from pathlib import Path
from typing import Any

import pycsp3
from lxml import etree
from pycsp3.classes.auxiliary.enums import TypeStatus
from pycsp3.classes.main.variables import Variable
from pycsp3.solvers.solver import Instantiation

from veridic import api
from veridic.results import CertifyResult, Solution, SolveResult
from veridic_model.runtime.outputs import write_text


class _Outcome:
    """What `pycsp3.status`, `solution`, `bound` and `n_solutions` read."""

    def __init__(self, result: SolveResult | CertifyResult, found: list[Solution]) -> None:
        self.status, self.bound = TypeStatus[result.status], result.objective
        self.n_solutions, self.core = len(found), None
        self.last_solution = _fill(found) if found else None


def _array_values(item: Any) -> Any:
    if item is None or isinstance(item, Variable):
        return None if item is None else item.value
    item.values = [_array_values(inner) for inner in item]
    return item.values


def _fill(found: list[Solution]) -> Any:
    last = found[-1]
    variables = [
        x for name, x in Variable.name2obj.items() if isinstance(x, Variable) and name in last
    ]
    for x in variables:
        x.values = [solution[x.id] for solution in found]
        x.value = last[x.id]
    for array in Variable.arrays:
        _array_values(array)
    root = etree.Element("instantiation", type="solution")
    etree.SubElement(root, "list").text = " ".join(x.id for x in variables)
    etree.SubElement(root, "values").text = " ".join(str(x.value) for x in variables)
    text = etree.tostring(root, pretty_print=True).decode().strip()
    return Instantiation(root, variables, [x.value for x in variables], text)


def _cells(item: Any) -> list[Any]:
    return (
        [item]
        if item is None or isinstance(item, Variable)
        else [x for y in item for x in _cells(y)]
    )


def _state_holes(model: Path) -> None:
    """PyCSP3 gives an array's one domain to its holes too, which would multiply a count."""
    holed = [cells for cells in map(_cells, Variable.arrays) if any(x is None for x in cells)]
    names = [[x.id for x in cells if x is not None] for cells in holed]
    defined = {ids[0].partition("[")[0]: ids for ids in names if ids}
    if not defined:
        return
    tree = etree.parse(model, etree.XMLParser(huge_tree=True))
    for array in tree.iter("array"):
        if (ids := defined.get(array.get("id", ""))) and len(array) == 0:
            etree.SubElement(array, "domain", {"for": " ".join(ids)}).text = array.text
            array.text = None
        for domain in array.findall("domain[@for='others']") if ids else []:
            array.remove(domain)
    write_text(model, etree.tostring(tree, encoding="unicode") + "\n")


def _run(function: Any, filename: str | None, sols: Any, arguments: dict[str, Any]) -> Any:
    model = Path(pycsp3.compile(filename, verbose=-1)[0])
    _state_holes(model)
    found: list[Solution] = []

    def on_solution(solution: Solution, _: int | None) -> bool:
        found.append(solution)
        return isinstance(sols, int) and len(found) >= sols

    result = function(model, all=sols is not None, on_solution=on_solution, **arguments)
    pycsp3._solver = _Outcome(result, found if sols is not None else found[-1:])
    return result


def solve(*, filename: str | None = None, sols: Any = None, **arguments: Any) -> Any:
    """Like `pycsp3.solve`, and returns its status. Further arguments go to `veridic.solve`."""
    return TypeStatus[_run(api.solve, filename, sols, arguments).status]


def certify(*, filename: str | None = None, sols: Any = None, **arguments: Any) -> CertifyResult:
    """The same, through `veridic.certify`."""
    result: CertifyResult = _run(api.certify, filename, sols, arguments)
    return result
