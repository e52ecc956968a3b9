"""The minimal automaton of the assignments that some nogoods allow, and why it allows no other."""

from typing import Final, final

from veridic_model.kernel.atoms import EQ, NE, atom
from veridic_model.runtime.pacing import tick
from veridic_solver.core.journal import Journal

REJECT: Final = 0
ACCEPT: Final = 1

# By variable, a set of values: a bit for each place in its domain. As a nogood, it forbids that
# every variable has a value of its set.
Masks = dict[int, int]
Proved = tuple[Masks, int]  # a nogood and its step


@final
class Automaton:
    """A state is a variable and a state for each of its values, which are over later variables.

    No two states are equal, and a variable that would decide nothing is passed over.
    """

    def __init__(self, values: dict[int, list[int]]) -> None:
        self.values: Final = values
        self.states: list[tuple[int, tuple[int, ...]]] = [(0, ()), (0, ())]
        self.start = ACCEPT
        self.nogoods: Final[list[Proved]] = []
        self._numbers: dict[tuple[int, tuple[int, ...]], int] = {}

    def exclude(self, nogood: Masks, step: int, most: int) -> bool:
        """False, with nothing changed, if that would take more than `most` states."""
        start = self._without(self.start, sorted(nogood.items()), 0, {})
        reached = self._reached(start)
        fits = len(reached) <= most
        if fits:
            self.start = start
            self.nogoods.append((nogood, step))
        self._keep(reached if fits else self._reached(self.start))
        return fits

    def _state(self, x: int, successors: list[int]) -> int:
        if all(one == successors[0] for one in successors):
            return successors[0]
        key = (x, tuple(successors))
        if key not in self._numbers:
            self._numbers[key] = len(self.states)
            self.states.append(key)
        return self._numbers[key]

    def _without(
        self, state: int, chain: list[tuple[int, int]], k: int, done: dict[int, int]
    ) -> int:
        """The product with the complement of the nogood's chain, from its link `k` on."""
        if state == REJECT or k == len(chain):
            return REJECT
        key = state * len(chain) + k
        if key not in done:
            (own, successors), (x, mask) = self.states[state], chain[k]
            tick(16 * len(self.values[x]))
            if state != ACCEPT and own < x:
                done[key] = self._state(own, [self._without(s, chain, k, done) for s in successors])
            else:
                following = list(successors) if own == x else [state] * len(self.values[x])
                for place, s in enumerate(following):
                    following[place] = (
                        self._without(s, chain, k + 1, done) if mask >> place & 1 else s
                    )
                done[key] = self._state(x, following)
        return done[key]

    def _reached(self, start: int) -> list[int]:
        found = {start, REJECT, ACCEPT}
        tick(8 * start)
        for state in range(start, ACCEPT, -1):
            if state in found:
                found.update(self.states[state][1])
        return sorted(found)

    def _keep(self, reached: list[int]) -> None:
        new = {state: k for k, state in enumerate(reached)}
        old = [self.states[state] for state in reached]
        self.states = [(x, tuple([new[s] for s in successors])) for x, successors in old]
        self._numbers = {key: k for k, key in enumerate(self.states)}
        self.start = new[self.start]

    def atoms(self, nogood: Masks) -> list[int]:
        found: list[int] = []
        for x, mask in nogood.items():
            values = self.values[x]
            if mask.bit_count() == 1:
                found.append(atom(x, EQ, values[mask.bit_length() - 1]))
            else:
                found += [atom(x, NE, v) for place, v in enumerate(values) if not mask >> place & 1]
        return found

    def refute(self, left: Masks, nogoods: list[Proved], journal: Journal) -> Proved:
        """Logs a nogood that covers `left`, where the automaton accepts nothing.

        This is ordered resolution over `nogoods`, to which it adds. It needs no new variables.
        """
        tick(16 * len(nogoods))
        live = [one for one in nogoods if all(left.get(x, -1) & mask for x, mask in one[0].items())]
        x = 0
        for one in live:
            undecided = [y for y, mask in one[0].items() if left.get(y, -1) & ~mask]
            if not undecided:
                return one
            x = min([x, *undecided] if x else undecided)
        merged, cases, known = dict[int, int](), list[int](), len(live)
        own = left.get(x, -1) & (1 << len(self.values[x])) - 1
        for bit in [1 << place for place in range(len(self.values[x])) if own >> place & 1]:
            case, step = self.refute({**left, x: bit}, live, journal)
            if not own & ~case.get(x, -1):
                nogoods += live[known:]
                return case, step
            cases.append(journal.nogood(self.atoms({**case, x: bit}), [step]))
            merged.update({y: merged.get(y, -1) & mask for y, mask in case.items()})
        merged[x] = own
        if own.bit_count() == len(self.values[x]):
            del merged[x]
        nogoods += [*live[known:], (merged, journal.nogood(self.atoms(merged), cases))]
        return nogoods[-1]
