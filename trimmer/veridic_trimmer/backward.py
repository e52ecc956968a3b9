"""The backward pass: keeps the marked steps, and marks what each really uses."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from veridic_model.kernel.atoms import EQ, atom
from veridic_model.kernel.constraints import Clause, Kernel
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_prooflog.scanner import EXCLUSION, INFERENCE, NOGOOD, SOLUTION, Scanner
from veridic_prooflog.writer import Text
from veridic_trimmer.derivation import STORED, Derivation
from veridic_trimmer.index import Index
from veridic_trimmer.literals import NEVER, negation
from veridic_trimmer.output import Epoch
from veridic_trimmer.replay import Replay, make_replay
from veridic_trimmer.state import ENTRY, State

_LONGEST_TRAIL: Final = ENTRY << 23
_LEAST_GARBAGE: Final = 1 << 18


class Unlisted(Exception):
    """A step needs more than its listed antecedents, so stretches cannot be trimmed apart."""


@final
class Backward:
    """`last_use` has, for a marked step, one more than the position of the last step to use it.

    References to solutions go to `best`, if that is a position.
    """

    def __init__(self, kernel: Kernel, index: Index, best: i64) -> None:
        self.index: Final = index
        self.last_use: Final = vec[i32]([0] * len(index.kinds))
        self.kept = 0
        self.premarked = False  # by `mark_listed`
        self.forgiving = False  # keep a step that does not follow, for the checker to name
        self._kernel: Final = kernel
        self._count: Final[i64] = len(kernel.constraints)
        self._best: Final = best
        self._d: Final = Derivation(State(kernel))
        self._scanner: Final = Scanner(len(kernel.domains))
        self._text: Final = Text()
        # Arena references, by constraint id and after those by position.
        self._refs: Final = vec[i32]([0] * (self._count + 1 + len(index.kinds)))
        self._loaded = vec[i64]()
        self._garbage_at: i64 = _LEAST_GARBAGE
        self._replays: Final[list[Replay | None]] = [None] * (self._count + 1)

    def keep(self, position: i64) -> None:
        """Mark a step that is never deleted."""
        self.last_use[position] = -1

    def _slot(self, step: i64, before: i64) -> i64:
        """The place in `_refs` of an antecedent of the step at position `before`."""
        if 0 < step <= self._count:
            return step
        position = self.index.find(step)
        if position < 0 or position >= before:
            raise ProofError(f"its antecedent {step} is not an earlier step")
        if self._best >= 0 and i64(self.index.kinds[position]) == SOLUTION:
            position = self._best
        return self._count + 1 + position

    def _load(self, slot: i64) -> None:
        d, state = self._d, self._d.state
        if slot <= self._count:
            c = self._kernel.constraints[slot - 1]
            if not isinstance(c, Clause):
                self._replays[slot] = make_replay(d, slot, c)
                self._refs[slot] = -1
                return
            d.begin()
            for packed in c.nogood:
                d.add(state.of_atom(packed))
        else:
            d.begin()
            try:
                self._parse(self.index.line(slot - self._count - 1))
            except ProofError as error:
                raise self.index.fault(slot - self._count - 1, str(error)) from None
        self._refs[slot] = i32(d.end())
        self._loaded = append(self._loaded, slot)

    def _parse(self, line: bytes) -> None:
        d, scanner, cost = self._d, self._scanner, self._kernel.cost
        state, kind = d.state, scanner.begin(line)
        scanner.number()
        if kind == SOLUTION or kind == EXCLUSION:
            values = [0, *scanner.numbers()]
            if len(values) != len(self._kernel.domains) or any(
                not domain.contains(values[x]) for x, domain in enumerate(self._kernel.domains)
            ):
                raise ProofError("it does not give each variable a value of its domain")
            if kind == EXCLUSION:
                for x in range(1, len(values)):
                    d.add(state.of_atom(atom(x, EQ, values[x])))
            else:
                d.add(NEVER if cost is None else state.of_atom(cost.at_least(cost.value(values))))
            return
        if kind == INFERENCE:
            scanner.number()
        while scanner.more():
            scanner.read_atom()
            d.add(state.literal(scanner.variable, scanner.relation, scanner.value))

    def _antecedents(self, line: bytes, position: i64) -> vec[i64]:
        scanner, slots = self._scanner, vec[i64]()
        scanner.resume(line, line.find(b":"))
        scanner.colon()
        while scanner.more():
            slots = append(slots, self._slot(scanner.number(), position))
        scanner.finish()
        return slots

    def _refutes(self, own: i64, slots: vec[i64], epoch: Epoch) -> bool:
        d, refs = self._d, self._refs
        state = d.state
        for slot in append(slots[:], own):
            if refs[slot] == 0:
                self._load(slot)
        d.reset()
        ref, top = i64(refs[own]), d.top
        for k in range(ref + 1, ref + 1 + d.arena[ref]):
            if state.holds(negation(d.arena[k])):
                return True
            state.assume(d.arena[k], 0)
        reached: i64 = 0
        while reached < state.top < _LONGEST_TRAIL and not d.conflict:
            if reached:
                pulse()
            reached = state.top
            for slot in slots:
                if refs[slot] > 0:
                    d.apply(STORED, -slot, i64(refs[slot]))
                elif (replay := self._replays[slot]) is not None:
                    replay.run()
                if d.conflict:
                    d.trace(epoch)
                    break
        d.top = top
        return d.conflict != 0

    def _justified(self, line: bytes, position: i64, epoch: Epoch) -> bytes:
        """The nogood's line, with the antecedents that it really uses."""
        d, text, first = self._d, self._text, self._count + 1
        slots = self._antecedents(line, position)
        if not self._refutes(first + position, slots, epoch):
            if self.forgiving:
                return line + b"\n"
            if self.premarked:
                raise Unlisted
            everything = vec[i64](range(1, first))
            for earlier in range(position):
                everything = append(everything, self._slot(self.index.id_of(earlier), position))
            if not self._refutes(first + position, everything, epoch):
                raise ProofError("the nogood does not follow from the steps before it")
        text.out.write(line[: line.find(b":") + 1])
        for i in range(d.used_count - 1, -1, -1):
            step = d.used[i]
            if -step >= first:
                used = -step - first
                step = self.index.id_of(used)
                if self.last_use[used] == 0:
                    self.last_use[used] = i32(position + 1)
                    epoch.delete(step)
            text.number(-step if step < 0 else step)
        text.end()
        if self.premarked:
            for slot in slots:
                if slot >= first and i64(self.last_use[slot - first]) == position + 1:
                    self.last_use[slot - first] = -1
                    epoch.delete(self.index.id_of(slot - first))
        return text.take()

    def mark_listed(self) -> None:
        """Mark by the listed antecedents alone, after which any stretch can be walked apart."""
        index, first = self.index, self._count + 1
        self.premarked = True
        for position in range(len(index.kinds) - 1, -1, -1):
            if self.last_use[position] != 0 and i64(index.kinds[position]) == NOGOOD:
                index.approach(position)
                try:
                    slots = self._antecedents(index.line(position), position)
                except ProofError as error:
                    raise index.fault(position, str(error)) from None
                for slot in slots:
                    if slot >= first and self.last_use[slot - first] == 0:
                        self.last_use[slot - first] = i32(position + 1)

    def walk(self, start: i64, end: i64, epoch: Epoch, report: Callable[[float], None]) -> None:
        index = self.index
        for position in range(end - 1, start - 1, -1):
            if position & 255 == 0:
                pulse()
                report(float(end - position) / float(end - start))
            if self.last_use[position] == 0 or position == self._best:
                continue
            index.approach(position)
            line = index.line(position)
            if i64(index.kinds[position]) != NOGOOD:
                epoch.prepend(line + b"\n")
                continue
            try:
                epoch.prepend(self._justified(line, position, epoch))
            except ProofError as error:
                if not self.forgiving:
                    raise error if error.step else index.fault(position, str(error)) from None
                epoch.prepend(line + b"\n")
            self.kept += 1
            if self._d.top > self._garbage_at:
                self._collect(self._count + 1 + position)
        epoch.close()

    def _collect(self, passed: i64) -> None:
        """Drop the nogoods from slot `passed` on, which no earlier step can use."""
        slots, refs = vec[i64](), vec[i64]()
        for slot in self._loaded:
            if slot < passed:
                slots, refs = append(slots, slot), append(refs, i64(self._refs[slot]))
            self._refs[slot] = 0
        self._d.compact(refs)
        for i in range(len(slots)):
            self._refs[slots[i]] = i32(refs[i])
        self._loaded, self._garbage_at = slots, 2 * self._d.top + _LEAST_GARBAGE
