"""Writes a model's `.opb`. A CNF or linear OPB file keeps its own rows, numbers and names."""

import re
from typing import IO, Final, final

from veridic_checker.veripb.encoding import Encoded, EncodedLinear, Encoder, Rows, encode
from veridic_checker.veripb.formula import Form, Formula, Ledger
from veridic_checker.veripb.integers import Integer
from veridic_checker.veripb.legend import source_comment, variable_comments
from veridic_model.kernel.constraints import Kernel, Linear
from veridic_model.lowering.builder import WORD
from veridic_model.runtime.limits import NARROW
from veridic_model.source.expressions import Expr
from veridic_model.source.model import Model
from veridic_model.source.relations import Clause, Intension, PseudoBoolean, Relation, as_fact

MARK: Final = "* encoded by Veridic\n"
_NAME: Final = re.compile(r"[A-Za-z_][A-Za-z0-9_\[\]{}^-]+")


def _is_short_row(part: Relation) -> bool:
    """A longer one is lowered with carries."""
    return isinstance(part, PseudoBoolean) and sum(map(abs, [*part.weights, part.degree])) < WORD


def is_native(model: Model) -> bool:
    """Whether VeriPB can read the model's own file."""
    if model.format != "opb":
        return model.format == "cnf"
    products = [] if model.objective is None else model.objective.args
    return (
        all(_is_short_row(part) for c in model.constraints for part in c.parts)
        and sum([abs(product.args[0].value) for product in products]) <= NARROW
        and all(product.args[1].op in ("var", "not") for product in products)
        and all(_NAME.fullmatch(name) for name in model.names)
    )


@final
class Opb:
    def __init__(
        self, model: Model, kernel: Kernel, stream: IO[bytes], ledger: Ledger | None = None
    ) -> None:
        native = self.is_native = is_native(model)
        longest = max([len(name) - len(name.lstrip("_")) for name in model.names], default=0)
        f = Formula(stream, "_" * (longest + 1) if native else "", ledger)
        self.e: Final = Encoder(f, kernel.domains)
        self.encoded: Final[list[Encoded]] = []
        self.settable = len(kernel.domains)  # the variables before this one have bits of their own
        self._model: Final = model
        self._kernel: Final = kernel
        if native:
            self._restate()
        else:
            self._encode()

    def _encode(self) -> None:
        f, kernel = self.e.f, self._kernel
        for x, domain in enumerate(kernel.domains):
            self.e.integers.append(Integer(f, x, f"v{x}", domain))
        self._objective()
        f.write("".join(variable_comments(self._model, kernel, self.e.integers)))
        origin: int | None = None
        for c in kernel.constraints:
            if c.origin != origin:
                origin = c.origin
                f.write(source_comment(self._model, origin, f.last + 1))
            f.own(len(self.encoded))
            self.encoded.append(encode(self.e, c))

    def owner(self, index: int) -> int:
        """Under which the ledger has the rows of that kernel constraint."""
        return self._kernel.constraints[index].origin if self.is_native else index

    def cost(self) -> Form:
        form = Form()
        for weight, view in self._kernel.weighted_costs():
            form.include(self.e.term(view).form(), weight)
        return form

    def _objective(self) -> None:
        line = MARK
        if self._kernel.cost is not None:
            form = self.cost()
            line += f"min: {form.spelled()}{form.constant} ;\n"
        self.e.f.open_with(line)

    def _restate(self) -> None:
        e, model, kernel = self.e, self._model, self._kernel
        for x, name in enumerate(["", *model.names]):
            e.integers.append(Integer(e.f, x, name, kernel.domains[x]))
        self.settable = len(e.integers)
        if model.objective is not None and len(kernel.domains) > self.settable:
            form = Form()
            for product in model.objective.args:
                self._add(form, product.args[1], product.args[0].value)
            x, name = self.settable, e.f.new_name("z")
            e.integers.append(Integer(e.f, x, name, kernel.domains[x], form))
        self._objective()
        rows: list[Rows] = []
        e.f.write("* The variables have the model's own names.\n")
        for index, constraint in enumerate(model.constraints):
            e.f.write(source_comment(model, index, e.f.last + 1))
            e.f.own(index)
            forms: list[Form] = []
            for part in constraint.parts:
                if isinstance(part, PseudoBoolean):
                    form = Form(-part.degree)
                    for i, variable in enumerate(part.variables):
                        form.include(e.integers[variable + 1].form, part.weights[i])
                else:
                    assert isinstance(part, (Clause, Intension))
                    form = Form(-1)
                    for literal in as_fact(part).args:
                        self._add(form, literal, 1)
                forms.append(form)
            rows.append(Rows([e.f.require(form) for form in forms], forms))
        for c in kernel.constraints:
            if c.origin >= 0:
                self.encoded.append(rows[c.origin])
            else:  # the objective's variable is its terms, so this needs no row
                assert isinstance(c, Linear)
                self.encoded.append(EncodedLinear(e, c, False, []))

    def _add(self, form: Form, literal: Expr, weight: int) -> None:
        negated = literal.op == "not"
        bit = self.e.integers[(literal.args[0] if negated else literal).value + 1].at_least(1)
        form.add(bit.opposite if negated else bit, weight)
