"""XML elements that record which parts were read, so that unread ones are refused."""

import re
from pathlib import Path
from typing import Any, Final, final

from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import AmbiguityError, InputError, UnsupportedError
from veridic_model.runtime.files import CHUNK, NOT_UTF_8, UNDECODED, as_bytes, read_text
from veridic_model.runtime.limits import exceeded, limit
from veridic_model.runtime.pacing import tick

_REMARKS: Final = frozenset(("id", "note", "class"))
_ENCODINGS: Final = re.compile(
    r"utf-?(8|16|32).*|(us-)?ascii|latin-?1|iso.?8859.*|(windows-|cp)125.|ucs-?[24].*", re.I
)
_WIDE: Final = re.compile(r"utf|ucs", re.I)
_DECLARATION: Final = re.compile(
    r"""\s*<\?xml\s(?:[^>]*?encoding\s*=\s*["'](?P<encoding>[^"'>]*))?[^>]*\?>"""
)
_NO_MEMORY: Final = 2  # libxml2's code
_PARAMETER: Final = re.compile(r"%([0-9]{1,9}|\.\.\.)")


@final
class Node:
    def __init__(
        self, tag: str, attributes: dict[str, str], text: str, children: list["Node"], line: int
    ) -> None:
        self.tag: Final = tag
        self.attributes: Final = attributes
        self.content: Final = text
        self.children: Final = children
        self.line: Final = line
        self.used = False
        self.parsed: Any = None  # a table that the constraints of a group share
        self._text_used = False
        self._asked: list[str] = []
        self._pieces: list[str] | None = None

    def text(self) -> str:
        self._text_used = True
        return self.content

    def get(self, name: str, default: str = "") -> str:
        if name in self.attributes and name not in self._asked:
            self._asked.append(name)
        return self.attributes.get(name, default)

    def flag(self, name: str, default: bool) -> bool:
        return self.choice(name, ["true", "false"] if default else ["false", "true"]) == "true"

    def choice(self, name: str, allowed: list[str]) -> str:
        """The attribute's value; the first of `allowed` if it is absent."""
        value = self.get(name, allowed[0]).strip()
        if value not in allowed:
            raise UnsupportedError(f'{name}="{value}" is not supported')
        return value

    def all(self, tag: str) -> list["Node"]:
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.used = True
        return found

    def find(self, tag: str) -> "Node | None":
        found = self.all(tag)
        if len(found) > 1:
            raise InputError(f"more than one <{tag}>")
        return found[0] if found else None

    def one(self, tag: str) -> "Node":
        found = self.find(tag)
        if found is None:
            raise InputError(f"<{tag}> is missing")
        return found

    def or_self(self, tag: str) -> "Node":
        """The child `tag`, which may be left out when there is no other."""
        return self.one(tag) if self.children else self

    def finish(self, deep: bool = True) -> None:
        """Refuse whatever the reader did not look at."""
        for name in self.attributes:
            if name not in _REMARKS and name not in self._asked:
                raise UnsupportedError(f"the attribute {name!r} of <{self.tag}> is not supported")
        if self.content and not self._text_used:
            raise InputError(f"unexpected text {self.content[:30]!r} in <{self.tag}>")
        if deep:
            for child in self.children:
                if not child.used:
                    raise UnsupportedError(f"<{child.tag}> (line {child.line}) is not supported")
                child.finish()

    def pieces(self) -> list[str]:
        """The text, split so that every second piece names a parameter."""
        if self._pieces is None:
            self._pieces = _PARAMETER.split(self.content)
        return self._pieces

    def parameters(self) -> set[str]:
        names = set(self.pieces()[1::2])
        for child in self.children:
            names |= child.parameters()
        return names

    def bound(self, arguments: list[str], rest: list[str], line: int) -> "Node":
        """This template, with `arguments` for `%0`, `%1` and so on, and `rest` for `%...`."""
        pieces = self.pieces().copy()
        for i in range(1, len(pieces), 2):
            if pieces[i] == "...":
                pieces[i] = ("," if self.tag in ("intension", "function") else " ").join(rest)
            else:
                pieces[i] = arguments[int(pieces[i])]
        children = [
            child.bound(arguments, rest, line) if len(child.pieces()) > 1 else child
            for child in self.children
        ]
        return Node(self.tag, self.attributes, "".join(pieces), children, line)


def _xml_text(path: Path, earlier: bool) -> str:
    """Bytes that are not UTF-8 are in the encoding that the file declares."""
    text = read_text(path, earlier)
    named = _DECLARATION.match(text)
    encoding = named and named["encoding"]
    if encoding and not _ENCODINGS.fullmatch(encoding):
        raise AmbiguityError(f"{path}:1: the encoding {encoding[:30]!r} is not read")
    if not encoding or earlier or not UNDECODED.search(text) or _WIDE.match(encoding):
        return text
    try:
        return as_bytes(text).decode(encoding, "surrogateescape")
    except LookupError:
        raise AmbiguityError(f"{path}:1: the encoding {encoding[:30]!r} is not read") from None


def parse_xml(path: Path, earlier: bool) -> Node:
    from lxml import etree

    text = _xml_text(path, earlier)
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
    )
    if "<!DOCTYPE" in text and "<!ENTITY" in text:
        line = text.count("\n", 0, text.index("<!ENTITY")) + 1
        raise UnsupportedError(f"{path}:{line}: XML entities are not supported")
    # The text is decoded already, and a declaration may not follow blank lines.
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration.group().count("\n") + text[declaration.end() :]
    try:
        for start in range(0, len(text) + 1, CHUNK):
            parser.feed(text[start : start + CHUNK].encode("utf-8", "xmlcharrefreplace"))
            pulse()
        root = parser.close()
        _refuse_dtd(root.getroottree().docinfo, text, path)
        return _convert(root, path, limit("nesting"))
    except etree.XMLSyntaxError as error:
        if getattr(error, "code", 0) == _NO_MEMORY:
            raise MemoryError from None
        # A byte that is not UTF-8 was fed as a reference, which only a comment may hold.
        undecoded = UNDECODED.search("".join(text.split("\n")[(error.lineno or 1) - 1 :][:1]))
        cause = f"malformed XML: {error.msg}" + f"; {NOT_UTF_8}" * bool(undecoded)
        raise InputError(f"{path}:{error.lineno}: {cause}") from None


def _refuse_dtd(info: Any, text: str, path: Path) -> None:
    """A DTD can give attributes their values, and none is applied."""
    if info.doctype and (info.system_url or "<!ATTLIST" in text):
        line = text.count("\n", 0, text.index("<!DOCTYPE")) + 1
        raise AmbiguityError(f"{path}:{line}: a DTD is not read, and could change the meaning")


def _convert(element: Any, path: Path, room: int) -> Node:
    line: int = element.sourceline or 0
    if not isinstance(element.tag, str):
        raise UnsupportedError(f"{path}:{line}: XML entities are not supported")
    if room == 0:
        raise exceeded("nesting", f"{path}:{line}: the depth of elements")
    text: str = element.text or ""
    children: list[Node] = []
    for child in element:
        children.append(_convert(child, path, room - 1))
        tail: str = child.tail or ""
        if not tail.isspace():
            text += tail
        tick(16)
    return Node(element.tag, dict(element.items()), " ".join(text.split()), children, line)
