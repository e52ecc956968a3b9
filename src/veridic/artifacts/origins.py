"""The source of a translated model, kept as a comment on the file's first line.

No verdict rests on it: it only lets messages speak of the user's own lines and names.
"""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from veridic_model.runtime.errors import InputError
from veridic_model.runtime.files import lines
from veridic_model.source.model import Model

INTRODUCED = re.compile(r"X_INTRODUCED_[0-9]+_")  # a name of MiniZinc's own making

_COMMENT = re.compile(r"(?:%|<!--) veridic-origins (\{.*\})(?: -->)?\s*")


@dataclass
class Origins:
    """`places`, each a file, a line and its text, and `names` are by those of the translation."""

    model: str
    places: dict[str, tuple[str, int, str]] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # the user's files, by name
    output: str = ""  # MiniZinc's output model

    def comment(self, xml: bool) -> str:
        text = json.dumps(vars(self)).replace("--", "-\\u002d")
        return f"<!-- veridic-origins {text} -->\n" if xml else f"% veridic-origins {text}\n"

    def place(self, line: int) -> tuple[str, int, str]:
        return self.places.get(str(line), (self.model, 0, ""))

    def translated(self, text: str, path: str) -> str:
        """A message about the translation at `path`, in the user's terms."""

        def located(found: re.Match[str]) -> str:
            file, line, source = self.place(int(found[2] or 0))
            subject = f"{source[:80]!r} at " if found[1] and source else found[1] or ""
            return f"{subject}{file}" + f":{line}" * (line > 0)

        text = re.sub(rf"(\w+ at )?{re.escape(path)}(?::([0-9]+))?", located, text)
        return INTRODUCED.sub(lambda name: self.names.get(name[0], name[0]), text)


def origins_of(path: Path) -> Origins | None:
    with suppress(InputError, ValueError, TypeError, AttributeError):
        found = _COMMENT.fullmatch(next(lines(path), ""))
        if found is not None:
            given = Origins(**json.loads(found[1]))
            places = {key: (str(a), int(b), str(c)) for key, (a, b, c) in given.places.items()}
            names, sources = (
                {k: str(v) for k, v in x.items()} for x in (given.names, given.sources)
            )
            return Origins(str(given.model), places, names, sources, str(given.output))
    return None


@contextmanager
def in_users_terms(path: Path) -> Iterator[Origins | None]:
    """Translates the errors of the block, if the model at `path` is a translation."""
    origins = origins_of(path)
    try:
        yield origins
    except InputError as error:
        if origins is None:
            raise
        raise type(error)(origins.translated(str(error), str(path))) from None


def phrased(model: Model, text: str) -> str:
    return text if model.origins is None else str(model.origins.translated(text, model.path))
