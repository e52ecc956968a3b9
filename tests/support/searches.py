"""A solver that a test can drive by hand."""

from librt.vecs import vec
from mypy_extensions import i64

from veridic_model.lowering.lower import lower
from veridic_solver.optimise.listener import Listener
from veridic_solver.optimise.solver import prepare
from veridic_solver.options import settings_of
from veridic_solver.presolve.bounds import read_bounded
from veridic_solver.search.search import OUT_OF_BUDGET

DEFAULTS = settings_of({})


def at_root(m, folder):
    """The incumbent, once the model is propagated."""
    model = read_bounded(m.save(folder / "m.xml"))
    incumbent = prepare(model, lower(model), DEFAULTS, 0, None, Listener())
    incumbent.search.load()
    assert incumbent.search.solve(vec[i64](), 0) == OUT_OF_BUDGET
    return incumbent
