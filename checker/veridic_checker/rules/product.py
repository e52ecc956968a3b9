"""The rule for a Product."""

from typing import Final, final

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_model.kernel.constraints import Product


@final
class ProductRule(Rule):
    def __init__(self, d: Domains, c: Product) -> None:
        super().__init__(b"product")
        self._x: Final = d.variables[c.left]
        self._y: Final = d.variables[c.right]
        self._z: Final = d.variables[c.result]

    def is_violated(self, witness: list[int]) -> bool:
        x, y, z = self._x, self._y, self._z
        return x.lo * y.lo > z.hi or x.hi * y.hi < z.lo
