"""Linear expressions over kernel variables."""

from typing import Final, final

from veridic_model.kernel.constraints import View
from veridic_model.runtime.pacing import tick


@final
class Sum:
    """No weight in `terms` is zero. A Sum is not changed once it has been handed on."""

    def __init__(self, terms: dict[int, int], constant: int) -> None:
        self.terms: Final = terms
        self.constant = constant

    def include(self, other: "Sum", factor: int) -> None:
        tick(len(other.terms) + 1)
        for variable, weight in other.terms.items():
            total = self.terms.get(variable, 0) + weight * factor
            if total:
                self.terms[variable] = total
            else:
                self.terms.pop(variable, None)
        self.constant += other.constant * factor

    def plus(self, other: "Sum", factor: int = 1) -> "Sum":
        tick(len(self.terms) >> 2)
        result = Sum(self.terms.copy(), self.constant)
        result.include(other, factor)
        return result

    def minus(self, other: "Sum") -> "Sum":
        return self.plus(other, -1)

    def times(self, factor: int) -> "Sum":
        return constant(0).plus(self, factor)

    def shifted(self, amount: int) -> "Sum":
        return Sum(self.terms, self.constant + amount)

    def opposite(self) -> "Sum":
        """The Sum that is at most zero exactly when this one is not."""
        return constant(1).minus(self)

    def key(self) -> object:
        return (self.constant, *sorted(self.terms.items()))


def constant(value: int) -> Sum:
    return Sum({}, value)


def of_variable(variable: int) -> Sum:
    return Sum({variable: 1}, 0)


def of_view(view: View) -> Sum:
    return Sum({view.variable: view.sign} if view.variable else {}, view.offset)


def total(sums: list[Sum]) -> Sum:
    result = constant(0)
    for part in sums:
        result.include(part, 1)
    return result
