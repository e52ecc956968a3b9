"""Splits SMT-LIB into commands, each a tree of lists and words."""

import re
from collections.abc import Iterator
from typing import Final

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.pacing import tick

_TOKEN: Final = re.compile(r"""[()]|[^\s()|";]+|;[^\n]*|\|[^|\\]*\||"(?:[^"]|"")*+"|\S""")
_SYMBOL: Final = re.compile(r"[A-Za-z~!@$%^&*_+=<>.?/-][0-9A-Za-z~!@$%^&*_+=<>.?/-]*")


def commands(path: str, text: str) -> Iterator[tuple[int, list[object], str]]:
    """Each one's first line, its tree, and its tokens joined by spaces."""
    stack: list[list[object]] = []
    tokens: list[str] = []
    line, counted = 1, 0
    for match in _TOKEN.finditer(text):
        token = match.group()
        tick(2)
        if token[0] == ";":
            continue
        if not stack:
            line, counted = line + text.count("\n", counted, match.start()), match.start()
        if token in ("|", '"') or (token != "(" and not stack):
            raise InputError(f"{path}:{line}: unexpected {token[:30]!r}")
        tokens.append(token)
        if token == "(":
            stack.append([])
        elif token != ")":
            stack[-1].append(token)
        elif len(stack) > 1:
            done = stack.pop()
            stack[-1].append(done)
        else:
            yield line, stack.pop(), " ".join(tokens)
            tokens = []
    if stack:
        raise InputError(f"{path}:{line}: the last command lacks a closing parenthesis")


def symbol_of(item: object) -> str:
    """`|x|` and `x` are one symbol."""
    if not isinstance(item, str) or not (item[0] == "|" or _SYMBOL.fullmatch(item)):
        raise InputError(
            "expected a symbol" + (f", found {item[:30]!r}" if isinstance(item, str) else "")
        )
    return item.strip("|")


def spelled(name: str) -> str:
    return name if _SYMBOL.fullmatch(name) else f"|{name}|"


def list_of(item: object, size: int = -1) -> list[object]:
    if not isinstance(item, list) or size not in (-1, len(item)):
        raise InputError("expected a list" + (f" of {size} items" if size >= 0 else ""))
    return item
