"""Rewrites the ids that a step cites, so that it can stand in another proof."""

from collections.abc import Callable

from veridic_model.kernel.atoms import MOST_VARIABLES
from veridic_prooflog.scanner import INFERENCE, NOGOOD, Scanner


def renumbered(kind: bytes, rest: bytes, new: Callable[[bytes], bytes]) -> bytes:
    """`rest` is the text after the step's own id. It is no Order or Break step."""
    if kind == b"i":
        source, _, tail = rest.partition(b" ")
        return b"%s %s" % (new(source), tail)
    if kind in b"svb":
        return rest
    sections, place = rest.split(b":"), 1 if kind == b"n" else 2
    sections[place] = b" ".join([b"", *[new(word) for word in sections[place].split()], b""])
    for place in [3] if kind == b"l" else [4, 5] if kind == b"t" else []:
        words = sections[place].split()
        for k in range(3 if kind == b"t" else 2, len(words), 3):
            words[k] = new(words[k])
        sections[place] = b" ".join([b"", *words, b""])
    return b":".join(sections)


def nogood_in(line: bytes) -> list[int] | None:
    """The atoms of a nogood or an inference."""
    scanner = Scanner(MOST_VARIABLES)
    kind = scanner.begin(line)
    if kind != NOGOOD and kind != INFERENCE:
        return None
    for _ in range(1 if kind == NOGOOD else 2):
        scanner.number()
    return scanner.atoms()
