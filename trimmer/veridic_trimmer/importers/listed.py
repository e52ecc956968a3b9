"""Tests whether a nogood follows from a list of antecedents, as the trimmer will replay them."""

from typing import Final, final

from mypy_extensions import i64

from veridic_model.kernel.constraints import Kernel, Nogood
from veridic_model.runtime.pacing import tick
from veridic_trimmer.derivation import STORED, Derivation
from veridic_trimmer.literals import negation
from veridic_trimmer.replay import Replay, make_replay
from veridic_trimmer.state import State

_ROUNDS: Final = 64


@final
class Listed:
    def __init__(self, kernel: Kernel) -> None:
        self._kernel: Final = kernel
        self._d: Final = Derivation(State(kernel.domains))
        self._refs: Final[dict[int, int]] = {}  # by id
        self._replays: Final[dict[int, Replay]] = {}

    def has(self, step: int) -> bool:
        return step in self._refs

    def store(self, step: int, atoms: list[int]) -> None:
        d = self._d
        d.begin()
        for packed in dict.fromkeys(atoms):
            d.add(d.state.of_atom(packed))
        self._refs[step] = d.end()

    def _load(self, step: int) -> None:
        c = self._kernel.constraints[step - 1]
        if isinstance(c, Nogood):
            self.store(step, c.nogood)
        else:
            self._replays[step] = make_replay(self._d, step, c)

    def follows(self, atoms: list[int], antecedents: list[int]) -> bool:
        """Each is a kernel constraint or a stored step."""
        d, state = self._d, self._d.state
        for step in antecedents:
            if step not in self._refs and step not in self._replays:
                self._load(step)
        d.reset()
        for packed in atoms:
            lit = state.of_atom(packed)
            if state.holds(negation(lit)):
                return True
            state.assume(lit, 0)
        top, reached, rounds = d.top, i64(0), _ROUNDS + len(antecedents)
        while reached < state.top and rounds and not d.conflict:
            tick(len(antecedents))
            reached, rounds = state.top, rounds - 1
            for step in antecedents:
                if step in self._refs:
                    d.apply(STORED, step, self._refs[step])
                else:
                    self._replays[step].run()
                if d.conflict:
                    break
        d.top = top
        return d.conflict != 0
