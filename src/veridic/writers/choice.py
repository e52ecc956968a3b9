"""A model's text with fewer constraints, and each constraint's own, whatever the format."""

from typing import Any

from veridic.writers import cpsat, flatzinc, xcsp3
from veridic.writers.notation import Notation
from veridic.writers.programs import ProgramWriter
from veridic_model.formats.rows import RowDocument
from veridic_model.source.model import Model


def _rows(document: RowDocument, keep: list[int]) -> str:
    count, kind = len(document.model.names), document.model.format
    header = {
        "cnf": [f"p cnf {count} {len(keep)}"],
        "wcnf": [f"p wcnf {count} {len(keep) + len(document.fixed)} {document.top}"],
        "opb": [f"* #variable= {count} #constraint= {len(keep)}"],
    }[kind]
    if kind == "wcnf" and not document.top.isdigit():
        header = [] if document.top else [header[0].rstrip()]
    fixed, rows = document.fixed, [document.rows[i] for i in keep]
    if document.rows[:1] == [""]:  # WBO's top is a constraint, but stands in the first fixed row
        fixed, rows = fixed if 0 in keep else ["soft: ;", *fixed[1:]], [x for x in rows if x]
        header = [f"* #variable= {count} #constraint= {len(rows)}"]
    return "\n".join([*header, *fixed, *rows, ""])


def subset(model: Model, keep: list[int]) -> str:
    document: Any = model.document
    if model.format == "xcsp3":
        return xcsp3.subset(document, keep)
    if model.format == "flatzinc":
        return flatzinc.subset(model, document, keep)
    if model.format == "smtlib":
        dropped = set(document.asserted.values()) - {document.asserted.get(i) for i in keep}
        return "".join(f"{text}\n" for k, text in enumerate(document.commands) if k not in dropped)
    if model.format == "cpsat":
        return cpsat.subset(document, keep)
    if model.format in ("mps", "lp"):
        return ProgramWriter(document).subset(keep)
    return _rows(document, keep)


def text_of(model: Model, index: int) -> str:
    """That constraint as the file has it."""
    document: Any = model.document
    if document is None:
        return model.constraints[index].place
    if model.format == "cpsat":
        return f"{model.constraints[index].place}: {Notation(model).constraint(index)}"
    if model.format == "xcsp3":
        return xcsp3.text(document.constraints[index])
    if model.format == "flatzinc":
        document.texts = document.texts or flatzinc.texts(model, document)
        return str(document.texts[index])
    if model.format == "smtlib":
        text = document.commands[document.asserted[index]] if index in document.asserted else ""
        return text.replace("( ", "(").replace(" )", ")")
    if model.format in ("mps", "lp"):
        return ProgramWriter(document).text(index)
    return str(document.rows[index] or document.fixed[0])
