"""Simplifying edits of a model's text, for delta debugging."""

import re
from collections import Counter
from collections.abc import Iterator

Span = tuple[int, int]

_TAG = re.compile(r"<(/?)\w[^<>]*?(/?)>\s*")
_NUMBER = re.compile(r"(?<![\w#])(?<!= )-?\d+(?!\w)")
_BRACKETED = re.compile(r"[(\[{]([^()\[\]{}<>]*)[)\]}]")
_TEXT = re.compile(r"(?<=>)[^<>]+(?=<)")
_WORD = re.compile(r"(?:\([^()]*\))|[^\s(]+(?:\(\S*\))?")
_TERM = re.compile(r"[-+]\d+(?: ~?[A-Za-z_]\S*)+|(?<!\S)-?[1-9]\d*(?= -?\d)")
_DECLARED = re.compile(r'<(?:var|array) id="(\w+)"|(?:var|array|set|int|bool)\b[^=;]*?[^:]: *(\w+)')
_FINEST = 20_000  # characters; a longer text would take too many runs


def edits(text: str, file_format: str) -> Iterator[str]:
    """The boldest first. Each is shorter than `text`, or has a number nearer to zero."""
    xml = file_format == "xcsp3"
    if file_format == "flatzinc":
        yield re.sub(r"(?m)^solve *::.*?(?= (satisfy|minimize|maximize))", "solve", text)
        yield re.sub(r"(?m)^solve.*", "solve satisfy;", text)
    parts = _elements(text) if xml else [(3, m.span()) for m in re.finditer(r".+\n?", text)]
    units = [span for depth, span in parts if depth == 3]
    yield _without(text, _unused(text, units))
    if len(text) > _FINEST:
        return
    for _, span in sorted(parts):
        rest = _without(text, [span])
        yield rest if not xml or "<objectives" in rest else rest.replace('"COP"', '"CSP"')
    for unit in units:
        lists = _lists(text, unit, file_format)
        for count in sorted({len(items) for items in lists}, reverse=True):
            alike = [items for items in lists if len(items) == count]
            bare = [items for items in alike if items and text[items[0][0] - 1] != "("]
            for together in [alike, bare, *([items] for items in alike)]:
                for start, end in _stretches(count):
                    yield _without(text, [_cut(items, start, end) for items in together])
    yield from _hoisted(text) if xml else ()
    for found in _NUMBER.finditer(text):
        value = int(found[0])
        for nearer in dict.fromkeys((0, int(value / 2), value - (1 if value > 0 else -1))):
            if abs(nearer) < abs(value):
                yield f"{text[: found.start()]}{nearer}{text[found.end() :]}"


def _without(text: str, spans: list[Span]) -> str:
    for start, end in sorted(spans, reverse=True):
        text = text[:start] + text[end:]
    return text


def _elements(text: str) -> list[tuple[int, Span]]:
    """Those within the root, each with its depth and the white space after it."""
    found, starts = [], list[int]()
    for tag in _TAG.finditer(text):
        if not tag[1]:
            starts.append(tag.start())
        if (tag[1] or tag[2]) and starts:
            depth, start = len(starts), starts.pop()
            found += [(depth, (start, tag.end()))] * (depth > 1)
    return found


def _unused(text: str, units: list[Span]) -> list[Span]:
    counts = Counter(re.findall(r"\w+", text))
    declared = [(span, _DECLARED.match(text, *span)) for span in units]
    return [span for span, name in declared if name and counts[name[1] or name[2]] == 1]


def _lists(text: str, unit: Span, file_format: str) -> list[list[Span]]:
    """The places of each list's items."""
    if file_format not in ("xcsp3", "flatzinc"):
        return [[found.span() for found in _TERM.finditer(text, *unit)]]
    lists = [
        [item.span() for item in re.compile(r"[^,]+").finditer(text, *found.span(1))]
        for found in _BRACKETED.finditer(text, *unit)
    ]
    for found in _TEXT.finditer(text, *unit) if file_format == "xcsp3" else ():
        lists.append([word.span() for word in _WORD.finditer(text, *found.span())])
    return [items for items in lists if len(items) > (file_format == "xcsp3")]


def _stretches(count: int) -> list[Span]:
    halves = [(0, count // 2), (count // 2, count)] if count > 3 else []
    return halves + [(k, k + 1) for k in range(count)]


def _cut(items: list[Span], start: int, end: int) -> Span:
    """Those items, with one separator."""
    if end < len(items):
        return items[start][0], items[end][0]
    return items[start - 1][1] if start else items[0][0], items[-1][1]


def _hoisted(text: str) -> Iterator[str]:
    """Each call replaced by one of its operands."""
    opened: list[list[int]] = []  # for each: where it starts, and where its operands do
    for mark in re.finditer(r"\w*\(|[,)]", text):
        if mark[0].endswith("("):
            opened.append([mark.start(), mark.end()])
        elif opened:
            opened[-1].append(mark.end())
            if mark[0] == ")" and text[(places := opened.pop())[0]] != "(":
                for start, end in zip(places[1:], places[2:], strict=False):
                    yield text[: places[0]] + text[start : end - 1] + text[mark.end() :]
