"""The rules that each kind of constraint has."""

from typing import assert_never

from veridic_checker.domains import Domains
from veridic_checker.rules.base import Rule
from veridic_checker.rules.circuit import CircuitRule, ClosedRule
from veridic_checker.rules.clause import NogoodRule
from veridic_checker.rules.cumulative import CumulativeRule, OverlapRule
from veridic_checker.rules.disjunctive import EnergyRule, PairRule
from veridic_checker.rules.distinct import AllDifferentRule
from veridic_checker.rules.equal import ElementRule, EqualRule
from veridic_checker.rules.linear import DiffersRule, SumRule
from veridic_checker.rules.maximum import MaximumRule
from veridic_checker.rules.product import ProductRule
from veridic_checker.rules.routes import RoutesRule
from veridic_checker.rules.table import SparseTableRule, TableRule
from veridic_model.kernel.constraints import (
    AllDifferent,
    Circuit,
    Comparison,
    Cumulative,
    Element,
    Equal,
    Function,
    KernelConstraint,
    Linear,
    Maximum,
    Nogood,
    NoOverlap,
    Product,
    Routes,
    Table,
)
from veridic_model.kernel.inequalities import Inequality, row_of


def make_rules(
    d: Domains, c: KernelConstraint, definitions: dict[int, list[Inequality]]
) -> list[Rule]:
    """An inference that names no rule means the first."""
    if isinstance(c, Nogood):
        return [NogoodRule(d, c)]
    if isinstance(c, Linear):
        row = row_of(c, 0, d.initial)
        return [DiffersRule(d, c) if row is None else SumRule(d, [row])]
    if isinstance(c, Equal):
        return [EqualRule(d, c)]
    if isinstance(c, Element):
        return [ElementRule(d, c)]
    if isinstance(c, Maximum):
        return [MaximumRule(d, c)]
    if isinstance(c, Product):
        return [ProductRule(d, c)]
    if isinstance(c, Table):
        return [SparseTableRule(d, c) if c.is_sparse() else TableRule(d, c)]
    if isinstance(c, AllDifferent):
        return [AllDifferentRule(d, c)]
    if isinstance(c, Cumulative):
        return [CumulativeRule(d, c), OverlapRule(d, c), PairRule(d, c, definitions)]
    if isinstance(c, NoOverlap):
        return [PairRule(d, c, definitions), EnergyRule(d, c)]
    if isinstance(c, Circuit):
        return [CircuitRule(d, c), ClosedRule(d, c)]
    if isinstance(c, Routes):
        return [RoutesRule(d, c, b"cycle"), RoutesRule(d, c, b"closed")]
    if isinstance(c, (Comparison, Function)):
        return []  # `reals` has theirs
    assert_never(c)
