"""A built model's variables and constraints, and their text in XCSP3."""

import copy
import json
import os
import re
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple, Self

from lxml import etree

from veridic.collector import seldom_collecting
from veridic.modelling.arrays import Array, built
from veridic.modelling.expressions import Expression, Operand, blank, expect_truth, integer
from veridic.modelling.labels import Axis, label_text
from veridic_model.runtime.errors import InputError
from veridic_model.runtime.outputs import write_text
from veridic_model.source.intervals import Interval, between

_NAME = re.compile(r"[^\W\d]\w*")


def xml_element(tag: str, attributes: Mapping[str, str | None], text: str = "") -> etree._Element:
    given = {name: value for name, value in attributes.items() if value is not None}
    try:
        element = etree.Element(tag, given)
    except ValueError:
        raise InputError(
            f"XML cannot hold the name {given.get('note', given.get('id'))!r}"
        ) from None
    element.text = f" {text} " if text else None
    return element


def marks_of(**marks: object) -> str | None:
    """The classes that `veridic_model.formats.xcsp3.marks` reads."""
    words = [f"veridic-{k}" + f"-{v}" * (v is not True) for k, v in marks.items() if v is not None]
    return " ".join(words) or None


def range_text(lo: int | None, hi: int | None) -> str:
    first = "-infinity" if lo is None else integer(lo)
    return f"{first}..{'+infinity' if hi is None else integer(hi)}"


class _Declared(NamedTuple):
    domain: str
    size: str = ""  # of an array
    label: str | None = None  # if its id is not its name
    broken: str | None = None  # the soft constraint whose breach it is
    hint: int | None = None
    real: bool = False

    def element(self, identifier: str) -> etree._Element:
        named, kind = self.label is not None or None, "real" if self.real else None
        marks = marks_of(named=named, broken=self.broken and True, hint=self.hint)
        attributes = {"id": identifier, "size": self.size or None, "type": kind, "class": marks}
        attributes["note"] = self.broken or self.label
        return xml_element("array" if self.size else "var", attributes, self.domain)


class _Posted(NamedTuple):
    tag: str
    name: str | None
    zero_ignored: str | None
    children: dict[str, str | list[str]]

    def element(self) -> etree._Element:
        element = xml_element(self.tag, {"id": self.name, "zeroIgnored": self.zero_ignored})
        for tag, texts in self.children.items():
            element.extend(
                [xml_element(tag, {}, x) for x in ([texts] if isinstance(texts, str) else texts)]
            )
        return element


def _ends(domain: str) -> tuple[bool, Interval]:
    """Whether an integer domain is Boolean, and its range."""
    ends = re.findall(r"-?[0-9]+|infinity", domain)
    numbers = [int(end) for end in ends if end != "infinity"] or [0]
    lo = None if "-infinity" in domain else min(numbers)
    return set(ends) <= {"0", "1"}, between(lo, None if "+infinity" in domain else max(numbers))


class Document:
    """The notes hold what only a report needs. `veridic.audit.legend` reads them."""

    def __init__(self, title: str = "", description: str = "") -> None:
        self._variables: dict[str, _Declared] = {}
        self._names: set[str] = set()  # of variables and arrays
        self._constraints: list[_Posted] = []
        self._family = object()
        self._heading = f"{' '.join(title.split())}\n{description}".rstrip()
        self._helpers: list[str] = []  # the names of arrays that the user did not make
        self._drawings: list[dict[str, Any]] = []
        xml_element("instance", {"note": self._heading})

    def __copy__(self) -> Self:
        """A model that shares the variables so far, and can take further constraints."""
        other = type(self)()
        vars(other).update({name: copy.copy(part) for name, part in vars(self).items()})
        other._family = self._family
        return other

    def _identifier(self, name: str | None) -> str:
        if name is not None and (not isinstance(name, str) or not name or name in self._names):
            raise InputError(f"the name {name!r} is taken, or is no text")
        identifier = name or ""
        if not _NAME.fullmatch(identifier) or identifier in self._variables:
            xml_element("var", {"note": name})
            identifier = f"v{len(self._variables)}"
            while identifier in self._names or identifier in self._variables:
                identifier += "_"
        return identifier

    def _cells(self, domain: str, heads: list[str], labels: list[str]) -> list[Expression]:
        real, family, cells = domain[:1] in ("[", "]"), self._family, list[Expression]()
        boolean, within = _ends("" if real else domain)
        for head, label in zip(heads, labels, strict=True):
            x = blank(Expression)
            x._head, x._label, x._owner, x._range = head, label, family, within
            x._boolean, x._real = boolean and not real, real
            cells.append(x)
        return cells

    def _declare(self, domain: str, name: str | None) -> Expression:
        identifier = self._identifier(name)
        x = self._cells(domain, [identifier], [name or identifier])[0]
        label = None if name in (None, identifier) else name
        self._variables[identifier] = _Declared(domain, "", label, real=x._real)
        self._names.add(x._label)
        return x

    def _array(self, axes: list[Axis], domains: list[str], name: str | None) -> Array:
        """With one domain for all cells, or one for each."""
        identifier, texts = self._identifier(name), [axis.labels() for axis in axes]
        with seldom_collecting():
            places = [[f"[{label_text(label)}]" for label in own] for own in texts]
            names = [*map("".join, product([name or identifier], *places))]
            if not self._names.isdisjoint(names):
                raise InputError(
                    f"the name {next(x for x in names if x in self._names)!r} is taken"
                )
            if len(domains) != 1 or any(axis.places is not None for axis in axes):
                pairs = zip(
                    domains * len(names) if len(domains) == 1 else domains, names, strict=True
                )
                self._names.add(name or identifier)
                return built(axes, [self._declare(domain, own) for domain, own in pairs])
            label = None if name in (None, identifier) else name
            heads = [*map("".join, product([identifier], *places))] if label else names
            cells, size = self._cells(domains[0], heads, names), [f"[{x.size}]" for x in axes]
            if cells:
                real = cells[0]._real
                self._variables[identifier] = _Declared(domains[0], "".join(size), label, real=real)
            self._names.update(names, [name or identifier])
            return built(axes, cells)

    def _helper_name(self, wanted: str) -> str:
        name = wanted
        while name in self._names:
            name += f" {len(self._variables)}"
        self._helpers.append(name)
        return name

    def _helper(self, lo: int, hi: int, wanted: str) -> Expression:
        return self._declare(range_text(lo, hi), self._helper_name(wanted))

    def _helper_array(self, axis: Axis, ranges: list[tuple[int, int]], wanted: str) -> list[Any]:
        domains = [range_text(*ends) for ends in ranges]
        return list(self._array([axis], domains, self._helper_name(wanted)))

    def _text(self, *operands: Operand) -> str:
        # A matrix has millions of plain integers, which need no expression each.
        others = Expression("", [x for x in operands if type(x) is not int], self._family)
        rest = iter(others._operands)
        return " ".join([str(x if type(x) is int else next(rest)) for x in operands])

    def _post(
        self, tag: str, name: str | None, zero: str | None = None, /, **children: str | list[str]
    ) -> None:
        if name is not None:
            xml_element(tag, {"id": name})  # which refuses a name that XML cannot hold
        self._constraints.append(_Posted(tag, name, zero, children))

    def _require(self, fact: Expression, name: str | None) -> None:
        expect_truth("a constraint", fact)
        self._post("intension", name, function=self._text(fact))

    def _objective(self) -> list[etree._Element]:
        return []

    def _legend(self) -> dict[str, Any]:
        return {"helpers": self._helpers, "routes": self._drawings}

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the model as XCSP3, one constraint to a line."""
        objective = self._objective()
        root = xml_element("instance", {"format": "XCSP3", "type": "COP" if objective else "CSP"})
        declared = [one.element(name) for name, one in self._variables.items()]
        sections = {"variables": declared, "constraints": [c.element() for c in self._constraints]}
        for tag, listed in (sections | ({"objectives": objective} if objective else {})).items():
            section = etree.SubElement(root, tag)
            section.extend(listed)
            section.text, section.tail = "\n    ", "\n  "
            for element in section:
                element.tail = "\n  " if element.getnext() is None else "\n    "
        if self._heading:
            root.set("note", self._heading)
        if legend := {key: part for key, part in self._legend().items() if part}:
            root[0].set("note", json.dumps(legend))
        root.text, root[-1].tail = "\n  ", "\n"
        write_text(Path(path), etree.tostring(root, encoding="unicode") + "\n")
        return Path(path)
