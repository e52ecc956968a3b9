"""Reads FlatZinc's JSON form, by restating it as the items of the usual form."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, Final, final

from veridic_model.formats.flatzinc.syntax import is_name
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError, located
from veridic_model.runtime.files import lines, read_text
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick

_SPACE: Final = re.compile(r"\s*")
_ADVICE: Final = ("ann", "introduced", "defined", "defines")
Member = tuple[int, str, Any]  # its line, its key if it is in an object, and its value


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key is given twice")
    return dict(pairs)


@final
class _Walker:
    """Goes through the two outer levels itself, so that each item has its line."""

    def __init__(self, text: str) -> None:
        self.line = 1
        self._text: Final = text
        self._at = 0
        self._decoder: Final = json.JSONDecoder(object_pairs_hook=_unique, parse_float=Decimal)

    def _move(self, to: int) -> None:
        self.line += self._text.count("\n", self._at, to)
        self._at = to

    def peek(self) -> str:
        found = _SPACE.match(self._text, self._at)
        self._move(found.end() if found else self._at)
        return self._text[self._at : self._at + 1]

    def _expect(self, mark: str) -> None:
        if self.peek() != mark:
            raise InputError(f"malformed JSON: expected {mark!r}")
        self._at += 1

    def _value(self) -> Any:
        self.peek()
        try:
            value, end = self._decoder.raw_decode(self._text, self._at)
        except ValueError as error:
            raise InputError(f"malformed JSON: {getattr(error, 'msg', error)}") from None
        tick(end - self._at >> 2)
        self._move(end)
        return value

    def members(self, nested: bool) -> list[Member]:
        opening, found = self.peek(), list[Member]()
        closing = "]" if opening == "[" else "}"
        self._expect("[" if opening == "[" else "{")
        while self.peek() != closing:
            if found:
                self._expect(",")
            key = "" if opening == "[" else self._value()
            if opening != "[":
                self._expect(":")
            inner = nested and self.peek() and key in ("variables", "arrays", "constraints")
            self.peek()
            line = self.line
            found.append((line, str(key), self.members(False) if inner else self._value()))
        self._expect(closing)
        return found


def _fields(value: Any, needed: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(value, dict) or any(key not in value for key in needed):
        raise InputError(f"expected an object with {', '.join(needed)}")
    for key in value:
        if key not in needed and key not in optional and key not in _ADVICE:
            raise UnsupportedError(f"the key {key[:30]!r} is not supported")
    return value


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise InputError("expected a list")
    return value


def _name(value: Any) -> str:
    if not isinstance(value, str) or not value or "'" in value or "\n" in value:
        raise InputError("expected a name")
    plain = re.fullmatch(r"[^\W\d]\w*", value) and value not in ("true", "false") and is_name(value)
    return value if plain else f"'{value}'"


def _joined(opening: str, parts: list[list[str]], closing: str) -> list[str]:
    return [opening, *[token for part in parts for token in (",", *part)][1:], closing]


def _set(ranges: Any) -> list[str]:
    pairs = [_list(pair) for pair in _list(ranges)]
    if len(pairs) == 1 and len(pairs[0]) == 2 and all(isinstance(x, Decimal) for x in pairs[0]):
        return [*_tokens(pairs[0][0]), "..", *_tokens(pairs[0][1])]
    if any(
        len(pair) != 2 or type(pair[0]) is not int or type(pair[1]) is not int for pair in pairs
    ):
        raise UnsupportedError("a set must be pairs of integers, or one pair of floats")
    if len(pairs) == 1:
        return [str(pairs[0][0]), "..", str(pairs[0][1])]
    if sum([max(hi - lo, 0) for lo, hi in pairs]) > limit("expansion"):
        raise exceeded("expansion", "the size of a set")
    return _joined("{", [[str(v)] for lo, hi in pairs for v in range(lo, hi + 1)], "}")


def _tokens(value: Any) -> list[str]:
    tick(1)
    if isinstance(value, Decimal):
        return [f"{value:e}"]
    if isinstance(value, int):
        return [json.dumps(value)]
    if isinstance(value, list):
        return _joined("[", [_tokens(item) for item in value], "]")
    if not isinstance(value, dict):
        return [_name(value)]
    if "set" in value:
        return _set(_fields(value, ("set",))["set"])
    if "string" in value:
        return [json.dumps(str(_fields(value, ("string",))["string"]))]
    call = _fields(value, ("id", "args"))
    return [_name(call["id"]), *_joined("(", [_tokens(arg) for arg in _list(call["args"])], ")")]


def _annotations(fields: dict[str, Any]) -> list[str]:
    found = [token for one in _list(fields.get("ann", [])) for token in ("::", *_tokens(one))]
    for name in (
        _list(fields.get("defines", []))
        if not isinstance(fields.get("defines"), str)
        else [fields["defines"]]
    ):
        found += ["::", "defines_var", "(", _name(name), ")"]
    return found


@final
class _Items:
    def __init__(self, shown: list[Any], earlier: bool) -> None:
        self._earlier: Final = earlier
        self._shown: Final = {_name(name) for name in shown}
        self._types: Final[dict[str, str]] = {}

    def variable(self, name: str, value: Any) -> list[str]:
        fields = _fields(value, ("type",), ("domain", "rhs"))
        kind = self._types[name] = str(fields["type"])
        if kind not in ("int", "bool", "float", "set of int") or (
            kind == "bool" and "domain" in fields
        ):
            raise UnsupportedError(f"{name} has the type {kind[:20]!r}, which is not supported")
        words = kind.split()[:-1] + (
            self._domain(name, kind, fields["domain"]) if "domain" in fields else kind.split()[-1:]
        )
        shown = ["::", "output_var"] if _name(name) in self._shown else []
        given = ["=", *_tokens(fields["rhs"])] if "rhs" in fields else []
        return ["var", *words, ":", _name(name), *shown, *_annotations(fields), *given]

    def _domain(self, name: str, kind: str, ranges: Any) -> list[str]:
        """JSON does not tell 1 from 1.0, so the type decides."""
        pairs = [_list(pair) for pair in _list(ranges)]
        floats = [isinstance(end, Decimal) for pair in pairs for end in pair]
        if kind != "float" and any(floats):
            raise AmbiguityError(f"{name} has the type {kind!r}, and a float in its domain")
        if kind != "float" or (floats and all(floats)):
            return _set(pairs)
        if self._earlier:
            raise AmbiguityError(f"the float {name} was read as an integer")
        if len(pairs) != 1 or not all(type(end) in (int, Decimal) for end in pairs[0]):
            raise UnsupportedError(f"the domain of the float {name} must be one pair of numbers")
        return _set([[Decimal(end) for end in pairs[0]]])

    def array(self, name: str, value: Any) -> list[str]:
        fields = _fields(value, ("a",))
        items, indexes = _list(fields["a"]), ["[", "1", "..", str(len(fields["a"])), "]"]
        first = items[0] if items else 0
        kind = (
            "bool"
            if isinstance(first, bool)
            else "set of int"
            if isinstance(first, dict)
            else "int"
        )
        kind = self._types.get(first, kind) if isinstance(first, str) else kind
        if any(isinstance(x, Decimal) or self._types.get(str(x)) == "float" for x in items):
            kind = "float"
        own = _annotations(fields)
        if _name(name) in self._shown and "output_array" not in own:
            own += ["::", "output_array", "(", *indexes, ")"]
        return [
            "array",
            *indexes,
            "of",
            "var",
            *kind.split(),
            ":",
            _name(name),
            *own,
            "=",
            *_tokens(items),
        ]

    def constraint(self, _: str, value: Any) -> list[str]:
        return ["constraint", *_tokens(_fields(value, ("id", "args"))), *_annotations(value)]

    def solve(self, _: str, value: Any) -> list[str]:
        fields = _fields(value, ("method",), ("objective",))
        goal = _tokens(fields["objective"]) if "objective" in fields else []
        return ["solve", *_annotations(fields), _name(fields["method"]), *goal]


def is_json(path: Path) -> bool:
    return next((line.lstrip()[:1] for line in lines(path) if line.strip()), "") == "{"


def json_items(path: Path, earlier: bool) -> Iterator[tuple[int, list[str]]]:
    walker, found = _Walker(read_text(path, earlier)), list[tuple[int, list[str]]]()
    try:
        members = walker.members(True)
        if walker.peek():
            raise InputError("text follows the JSON object")
        keys = ("variables", "arrays", "constraints", "output", "version")
        top = _fields(_unique([(key, value) for _, key, value in members]), ("solve",), keys)
        top["solve"] = [member for member in members if member[1] == "solve"]
        items = _Items(_list(top.get("output", [])), earlier)
        kinds = {
            "variables": items.variable,
            "arrays": items.array,
            "constraints": items.constraint,
        }
        for section, restate in (kinds | {"solve": items.solve}).items():
            for line, name, value in top.get(section, []):
                walker.line = line
                found.append((walker.line, [*restate(name, value), ";"]))
    except InputError as error:
        raise located(error, f"{path}:{walker.line}") from None
    return iter(found)
