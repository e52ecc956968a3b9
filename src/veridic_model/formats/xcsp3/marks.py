"""The `class` attributes that Veridic's builder adds to XCSP3. Other solvers ignore them."""

from veridic_model.formats.xcsp3.nodes import Node
from veridic_model.runtime.errors import AmbiguityError, InputError
from veridic_model.source.expressions import var
from veridic_model.source.model import Model, parse_integer


def _marks(node: Node) -> dict[str, str]:
    """`veridic-KIND` or `veridic-KIND-NUMBER`."""
    words = [
        word for word in node.attributes.get("class", "").split() if word.startswith("veridic-")
    ]
    return {word.split("-", 2)[1]: "".join(word.split("-", 2)[2:]) for word in words}


def scale_of(node: Node) -> int:
    """What the objective was multiplied by."""
    scale = parse_integer(_marks(node).get("scale", "1"))
    if scale < 1:
        raise InputError("the objective's scale must be positive")
    return scale


def require_distinct_names(model: Model) -> None:
    seen: set[str] = set()
    for index in range(len(model.names) if model.labels else 0):
        if model.name(index) in seen:
            raise AmbiguityError(
                f"{model.path}: two variables are named {model.name(index)[:40]!r}"
            )
        seen.add(model.name(index))


def on_variables(model: Model, node: Node, first: int) -> None:
    """The node has declared those from `first` on. Its note holds the name that a mark needs."""
    marks, note = _marks(node), node.attributes.get("note", "")
    for index in range(first, len(model.names)) if marks else range(0):
        if "named" in marks:
            model.labels[index] = note + model.names[index][len(node.get("id").strip()) :]
        if "broken" in marks:
            model.penalties.append((note, var(index)))
        if "hint" in marks and index not in model.reals:
            model.hints[index] = parse_integer(marks["hint"])
