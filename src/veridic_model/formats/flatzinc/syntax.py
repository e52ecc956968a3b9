"""Splits FlatZinc into items, and parses the values within them."""

import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Final, final

from veridic_model.formats.reals import parse_decimal
from veridic_model.formats.rounding import decimal
from veridic_model.formats.tokens import tokens_of
from veridic_model.runtime.errors import AmbiguityError, InputError
from veridic_model.runtime.files import lines
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain, of_values, span
from veridic_model.source.expressions import Expr, const
from veridic_model.source.model import parse_integer

# The first branch is only quicker than the third, which asks Unicode about each character.
_TOKEN: Final = re.compile(
    r"""[A-Za-z][A-Za-z0-9_]*+\w*|[,()\[\];]|[^\W\d]\w*|::|\.\."""
    r"""|[-+]?\d\w*(?:\.\d\w*)?(?:(?<=[eE])[-+]\d+)?"""
    r"""|"(?:[^"\\]|\\.)*+"|%.*|'[^']*'|\S"""
)
_ITEM_WORDS: Final = ("constraint", "solve", "predicate")
_FLOAT: Final = re.compile(r"[-+]?\d+(\.\d+|(\.\d+)?[eE][-+]?\d+)")
_RADIX: Final = re.compile(r"-?(0x[0-9a-fA-F]{1,80}|0o[0-7]{1,80})")


@final
class SetVariable:
    """A set, as one Boolean for each possible member."""

    def __init__(self, members: dict[int, Expr]) -> None:
        self.members: Final = members


@final
class FloatRange:
    """A float is a range of one number, so that it is never taken for an integer."""

    def __init__(self, lo: Fraction, hi: Fraction) -> None:
        self.lo: Final = lo
        self.hi: Final = hi


@final
class Annotation:
    def __init__(self, name: str, args: list[object]) -> None:
        self.name: Final = name
        self.args: Final = args


def items(path: Path, earlier: bool) -> Iterator[tuple[int, list[str]]]:
    """Each item's first line, and its tokens up to and including the semicolon."""
    pending: list[str] = []
    number = first = 0
    for line in lines(path, earlier):
        number += 1
        tokens = tokens_of(_TOKEN, line)
        if tokens and tokens[-1].startswith("%"):
            tokens.pop()
        tick(len(tokens) + 1)
        if not pending:
            first = number
        for token in tokens:
            pending.append(token)
            if token == ";":
                yield first, pending
                pending, first = [], number
    if pending:
        raise InputError(f"{path}:{first}: the last item lacks its semicolon")


@final
class Parser:
    """A value is an Expr, a Domain, a FloatRange, a SetVariable, an Annotation, or a list."""

    def __init__(self) -> None:
        self.names: Final[dict[str, object]] = {"true": const(1), "false": const(0)}
        self._tokens = [";"]
        self._at = 0
        self._deepest: Final = limit("nesting")

    def begin(self, tokens: list[str]) -> None:
        self._tokens, self._at = tokens, 0

    def peek(self) -> str:
        return self._tokens[self._at]

    def take(self) -> str:
        token = self._tokens[self._at]
        if token == ";":
            raise InputError("the item ends too early")
        self._at += 1
        return token

    def accept(self, token: str) -> bool:
        found = self._tokens[self._at] == token
        if found:
            self._at += 1
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise InputError(f"expected {token!r}, found {self.peek()[:30]!r}")

    def predicate(self) -> None:
        """A declaration says nothing, but must not hide the items after it."""
        tokens, end = self._tokens, len(self._tokens) - 2
        framed = end > 2 and is_name(tokens[1]) and tokens[2] == "(" and tokens[end] == ")"
        if not framed or any(x in ("(", ")", "=") or x in _ITEM_WORDS for x in tokens[3:end]):
            raise AmbiguityError("expected 'predicate NAME(PARAMETERS);': is a semicolon missing?")
        self._at = end + 1

    def annotations(self) -> list[Annotation]:
        found: list[Annotation] = []
        while self.accept("::"):
            value = self.value(True, 0)
            if isinstance(value, Annotation):
                found.append(value)
        return found

    def sequence(self, closing: str, lenient: bool, depth: int) -> list[object]:
        if depth >= self._deepest:
            raise exceeded("nesting", "the depth of an expression")
        values: list[object] = []
        while not self.accept(closing):
            values.append(self.value(lenient, depth + 1))
            if not self.accept(","):
                self.expect(closing)
                break
        return values

    def value(self, lenient: bool, depth: int) -> object:
        """With `lenient`, as inside annotations, unknown words stand for themselves."""
        token = self.take()
        tick(1)
        following = self.peek()
        if following not in ("..", "(", "["):
            known = self.names.get(token)
            if known is not None:
                return known
        if token == "[":
            return self.sequence("]", lenient, depth)
        if token == "{":
            members = self.sequence("}", lenient, depth)
            return members if lenient else of_values([constant_of(x) for x in members])
        if _FLOAT.fullmatch(token):
            if not lenient:
                last = self.take() if self.accept("..") else token
                return FloatRange(parse_decimal(token), parse_decimal(last))
            return Annotation(token + (self.take() if self.accept("..") else ""), [])
        if token[-1].isalnum() and (token[0].isdigit() or token[0] in "-+"):
            if self.accept(".."):
                return span(_integer(token), _integer(self.take()))
            number = self.names[token] = const(_integer(token))
            return number
        if token in self.names and self.accept("["):
            array, index = self.names[token], constant_of(self.value(False, depth + 1))
            self.expect("]")
            if not isinstance(array, list) or not 1 <= index <= len(array):
                raise InputError(f"{token} has no element {index}")
            return array[index - 1]
        if not lenient:
            raise InputError(f"unknown name {token[:30]!r}")
        if not is_name(token) and not (token[0] == '"' and len(token) > 1):
            raise AmbiguityError(f"unexpected {token[:30]!r} in an annotation")
        return Annotation(token, self.sequence(")", True, depth) if self.accept("(") else [])


def is_name(token: str) -> bool:
    quoted = token[0] == "'" and len(token) > 1
    return quoted or ((token[0].isalpha() or token[0] == "_") and token not in _ITEM_WORDS)


def _integer(token: str) -> int:
    if _RADIX.fullmatch(token):
        return int(token, 0)
    return parse_integer(token)


def constant_of(value: object) -> int:
    if not isinstance(value, Expr) or value.op != "const":
        raise InputError("expected an integer constant")
    return value.value


def scalar_of(value: object) -> Expr:
    if not isinstance(value, Expr):
        raise InputError("expected an integer or a Boolean")
    return value


def number_of(value: object) -> Expr:
    if isinstance(value, FloatRange) and value.lo == value.hi:
        return decimal(value.lo)
    if not isinstance(value, Expr):
        raise InputError("expected a number")
    return value


def list_of(value: object) -> list[object]:
    if not isinstance(value, list):
        raise InputError("expected an array")
    return value


def scalars_of(value: object) -> list[Expr]:
    return [scalar_of(item) for item in list_of(value)]


def constants_of(value: object) -> list[int]:
    return [constant_of(item) for item in list_of(value)]


def domain_of(value: object) -> Domain:
    if not isinstance(value, Domain):
        raise InputError("expected a constant set")
    return value
