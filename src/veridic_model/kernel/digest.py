"""The SHA-256 digest of a kernel, which a proof's header holds."""

import hashlib
from typing import Final, assert_never, final

from librt.strings import BytesWriter, write_i64_le

from veridic_model.kernel.atoms import relation_of, value_of, variable_of
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Comparison,
    Cumulative,
    Element,
    Equal,
    Function,
    Kernel,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
    View,
)
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.pacing import tick
from veridic_model.source.domain import Domain

_FAR: Final = 1 << 62  # beyond every value that a variable can take
_WORD: Final = 1 << 63
_PRIME: Final = (1 << 61) - 1


@final
class _Words:
    def __init__(self) -> None:
        self.out: Final = BytesWriter()
        self._lists: Final[dict[int, int]] = {}  # the shared ones, numbered as they come

    def take(self) -> bytes:
        data = self.out.getvalue()
        self.out.truncate(0)
        return data

    def number(self, n: int) -> None:
        write_i64_le(self.out, n)

    def numbers(self, ns: list[int]) -> None:
        self.number(len(ns))
        for n in ns:
            self.number(n)

    def long(self, ns: list[int]) -> None:
        """Numbers of any length, by their remainders."""
        self.numbers([n % _PRIME for n in ns])

    def atoms(self, atoms: list[int]) -> None:
        self.number(len(atoms))
        for packed in atoms:
            self.number(variable_of(packed))
            self.number(relation_of(packed))
            self.number(value_of(packed))

    def views(self, views: list[View]) -> None:
        self.number(len(views))
        for view in views:
            self.number(view.sign)
            self.number(view.variable)
            self.number(view.offset if -_WORD <= view.offset < _WORD else view.offset % _PRIME)

    def domain(self, domain: Domain) -> None:
        self.number(len(domain.starts))
        for i, start in enumerate(domain.starts):
            self.number(start)
            self.number(domain.ends[i])

    def constraint(self, c: KernelConstraint) -> None:
        if isinstance(c, Nogood):
            self.number(0)
            self.atoms(c.nogood)
        elif isinstance(c, Linear):
            self.number(2 if c.differs else 1)
            self.atoms([c.guard])
            self.numbers(c.weights)
            self.numbers(c.scope)
            self.number(c.bound)
        elif isinstance(c, Equal):
            self.number(3)
            self.atoms([c.guard])
            self.views([c.left, c.right])
        elif isinstance(c, Table):
            self.number(4)
            self.numbers(c.scope)
            self.number(len(c.rows))
            for row in c.rows:
                tick(1)
                for cell in row:
                    self.number(_FAR if cell is None else cell)
        elif isinstance(c, Element) and c.shared:
            self.number(18)
            self.views([c.index, c.result])
            self.views([] if id(c.items) in self._lists else c.items)
            self.number(self._lists.setdefault(id(c.items), len(self._lists)))
        elif isinstance(c, Element):
            self.number(5)
            self.views([c.index, *c.items, c.result])
        elif isinstance(c, Maximum):
            self.number(6)
            self.views([c.result, *c.items])
        elif isinstance(c, Product):
            self.number(7)
            self.numbers([c.left, c.right, c.result])
        elif isinstance(c, AllDifferent):
            self.number(8)
            self.views(c.items)
            self.domain(c.excepted.clipped(-_FAR, _FAR))
        elif isinstance(c, Cumulative):
            self.number(10 if c.time_indexed else 9)
            self.views([*c.starts, *c.lengths, *c.heights, c.capacity])
        elif isinstance(c, NoOverlap):
            self.number(19)
            self.atoms(c.present)
            self.views([view for side in c.starts + c.lengths for view in side])
        elif isinstance(c, Circuit):
            self.number(11)
            self.views(c.successors)
        elif isinstance(c, Routes):
            self.number(21 if c.depot else 20)
            self.number(len(c.arcs))
            for leaving in c.arcs:
                self.numbers(list(leaving))
                self.atoms(list(leaving.values()))
        elif isinstance(c, Comparison):
            self.number(13 if c.strict else 12)
            self.atoms([c.guard])
            self.numbers(c.scope)
            self.long([*c.weights, c.bound.numerator, c.bound.denominator])
        elif isinstance(c, Function):
            self.number(14 + ("mul", "exp", "sin", "cos").index(c.name))
            self.numbers(c.variables())
        else:
            assert_never(c)


def kernel_digest(kernel: Kernel) -> str:
    words, digest = _Words(), hashlib.sha256()
    words.number(len(kernel.domains))
    for domain in kernel.domains:
        words.domain(domain)
    words.numbers(kernel.source_variables)
    words.atoms([kernel.source_atoms[i] for i in sorted(kernel.source_atoms)])
    words.views([view for _, view in kernel.weighted_costs()])
    for base, limbs in kernel.source_limbs.values():
        words.numbers([base, *[x for _, x in limbs]])
    for c in kernel.constraints:
        words.constraint(c)
        if len(words.out) > 1 << 17:
            pulse()
            digest.update(words.take())
    digest.update(words.take())
    return digest.hexdigest()
