"""The brancher and the value order that the options name."""

from typing import assert_never

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.kernel.constraints import Cumulative, NoOverlap
from veridic_model.source.model import Model
from veridic_solver.core.layout import signed
from veridic_solver.core.random import Random
from veridic_solver.options import ValueChoice, VariableOrder
from veridic_solver.parameters import CUMULATIVE_LARGE
from veridic_solver.propagators.disjunctive import as_resource
from veridic_solver.search.branching import base, weighting
from veridic_solver.search.branching.activity import Activity
from veridic_solver.search.branching.alternation import LNS, MAIN, Alternation
from veridic_solver.search.branching.annotations import annotated
from veridic_solver.search.branching.bivs import BoundImpact
from veridic_solver.search.branching.failures import FailureRate, Impact, LastConflict, Pick
from veridic_solver.search.branching.first_fit import FirstFit
from veridic_solver.search.branching.lns import LargeNeighbourhoodSearch
from veridic_solver.search.branching.min_inverse import MinInverse
from veridic_solver.search.branching.scored import AtRandom, Degree, Scored, source_scopes
from veridic_solver.search.branching.values import Greatest, RandomValue, Saved, Split


def make_value_order(
    name: ValueChoice, model: Model, variables: base.Variables, random: Random
) -> base.ValueOrder:
    kernel = variables.e.layout.kernel
    if name == "saved" or name == "solution":
        return Saved(variables, name == "solution")
    if name == "bivs":
        return BoundImpact(variables, 0 if kernel.cost is None else signed(kernel.cost))
    if name == "min-inverse":
        return MinInverse(variables, model, source_scopes(kernel, len(model.constraints))[:-1])
    if name == "split":
        return Split(variables, False)
    if name == "random":
        return RandomValue(variables, random)
    if name == "max":
        return Greatest(variables)
    if name == "min":
        return base.ValueOrder(variables)
    assert_never(name)


def variable_order(
    name: VariableOrder, model: Model, values: base.ValueOrder, random: Random
) -> base.Brancher:
    sources = values.variables.sources
    if name == "activity":
        return Activity(values, random)
    if name == "model":
        return base.Chain(annotated(model, values.variables, random))
    if name == "auto":
        return _alternation(model, values, random)
    if name == "mix":
        names: list[VariableOrder] = ["cacd", "frba", "pick"]
        return base.RoundRobin([variable_order(one, model, values, random) for one in names])
    if name == "dom":
        return Scored(sources, values)
    if name == "random":
        return AtRandom(sources, values, random)
    if name == "frba":
        return FailureRate(sources, values)
    if name == "pick":
        return Pick(sources, values)
    if name == "impact":
        return Impact(sources, values)
    scopes = source_scopes(values.e.layout.kernel, len(model.constraints))
    if name == "dom-deg":
        return Degree(sources, values, scopes)
    if name == "dom-wdeg":
        return weighting.WeightedDegree(sources, values, scopes)
    if name == "cacd":
        return weighting.CurrentArityAndDomain(sources, values, scopes)
    if name == "chs":
        return weighting.ConflictHistory(sources, values, scopes)
    assert_never(name)


def _alternation(model: Model, values: base.ValueOrder, random: Random) -> base.Brancher:
    variables, kernel = values.variables, values.e.layout.kernel
    optimising = kernel.cost is not None and len(variables.sources) > 0

    def make(strategy: int) -> base.Brancher:
        if strategy == LNS:
            return LargeNeighbourhoodSearch(model, variables, random)
        second: VariableOrder = "model" if model.phases else "cacd"
        return variable_order("activity" if strategy == MAIN else second, model, values, random)

    return Alternation(values, make, optimising)


def make_brancher(
    order: base.Brancher, last_conflict: int, values: base.ValueOrder
) -> base.Brancher:
    kernel, chain = values.e.layout.kernel, list[base.Brancher]([order])
    if last_conflict:
        chain.insert(0, LastConflict(last_conflict, values))
    bounded = [x for x in range(len(kernel.domains)) if x not in kernel.axes]
    chain.append(base.InOrder(vec[i64](bounded), values))
    crowded: list[Cumulative] = []
    for c in values.e.layout.problem.constraints:
        resource = as_resource(kernel, c) if isinstance(c, NoOverlap) else c
        if isinstance(resource, Cumulative) and len(resource.starts) > CUMULATIVE_LARGE:
            crowded.append(resource)
    return FirstFit(values.e, chain, crowded) if crowded else base.Chain(chain)
