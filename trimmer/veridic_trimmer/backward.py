"""The backward pass: keeps the marked steps, and marks what each really uses."""

from collections.abc import Callable
from typing import Final, final

from librt.vecs import append, vec
from mypy_extensions import i32, i64

from veridic_model.kernel.constraints import Kernel, KernelConstraint, Nogood
from veridic_model.runtime.budget import pulse
from veridic_model.runtime.errors import ProofError
from veridic_model.runtime.pacing import tick
from veridic_prooflog.composing import derivation_text
from veridic_prooflog.scanner import (
    BREAK,
    IMPLICATION,
    INFERENCE,
    NOGOOD,
    SOLUTION,
    Scanner,
    is_definition,
    is_derivation,
    is_solution,
    is_symmetry,
)
from veridic_prooflog.solutions import nogood_of
from veridic_prooflog.writer import Text
from veridic_trimmer.definitions import Definitions
from veridic_trimmer.derivation import STORED, Derivation
from veridic_trimmer.index import Index
from veridic_trimmer.literals import literal, negation
from veridic_trimmer.output import Epoch
from veridic_trimmer.replay import Replay, make_replay
from veridic_trimmer.state import ENTRY, State
from veridic_trimmer.steps import cited

_LONGEST_TRAIL: Final = ENTRY << 23
_LEAST_GARBAGE: Final = 1 << 18
_MOST_CASES: Final = 1 << 16
_DEEPEST_CASE: Final = 200


def _states_rows(kind: i64) -> bool:
    return is_definition(kind) or is_derivation(kind) or kind == IMPLICATION or is_symmetry(kind)


class Unlisted(Exception):
    """A step needs more than its listed antecedents, so stretches cannot be trimmed apart."""


@final
class Backward:
    """`last_use` has, for a marked step, one more than the position of the last step to use it.

    References to solutions go to `best`, if that is a position.
    """

    def __init__(self, kernel: Kernel, shown: list[int], index: Index, best: i64) -> None:
        definitions = Definitions(kernel, index)
        self.index: Final = index
        self.last_use: Final = vec[i32]([0] * len(index.kinds))
        self.kept = 0
        self.by_listed = False  # whether it marks all that a step lists, as other processes do
        # From this position on, a step that does not follow from what it lists is kept as it is,
        # for the checker to name, and noted in `unlisted`.
        self.forgiving_from: i64 = len(index.kinds)
        self.unlisted: Final[list[int]] = []
        self._shown: Final = shown
        self._definitions: Final = definitions
        self._kernel: Final = kernel
        self._count: Final[i64] = len(kernel.constraints)
        self._best: Final = best
        self._d: Final = Derivation(State(definitions.domains))
        self._scanner: Final = Scanner(len(definitions.domains))
        self._text: Final = Text()
        # Arena references, by constraint id and after those by position.
        self._refs: Final = vec[i32]([0] * (self._count + 1 + len(index.kinds)))
        self._named: Final = vec[i32]([0] * (self._count + 1))
        self._loaded = vec[i64]()
        self._garbage_at: i64 = _LEAST_GARBAGE
        self._replays: Final[list[Replay]] = []  # a slot's reference is `~` its place here

    def keep(self, position: i64) -> None:
        """Mark a step that is never deleted."""
        self.last_use[position] = -1

    def _slot(self, step: int, before: i64) -> i64:
        """The place in `_refs` of an antecedent of the step at position `before`."""
        if 0 < step <= int(self._count):
            return step
        position = self.index.find(step) if 0 < step <= int(self.index.last_id) else -1
        if position < 0 or position >= before:
            raise ProofError(f"its antecedent {step} is not an earlier step")
        if self._best >= 0 and i64(self.index.kinds[position]) == SOLUTION:
            position = self._best
        return self._count + 1 + position

    def _load(self, slot: i64) -> None:
        d, state = self._d, self._d.state
        if slot <= self._count:
            c = self._kernel.constraints[slot - 1]
            if not isinstance(c, Nogood):
                self._replay(slot, slot, c)
                return
            d.begin()
            for packed in c.nogood:
                d.add(state.of_atom(packed))
        elif _states_rows(i64(self.index.kinds[slot - self._count - 1])):
            position = slot - self._count - 1
            row = self._definitions.as_linear(self.index.line(position))
            if row is None:
                raise ProofError(f"its antecedent {self.index.id_of(position)} is a row")
            self.keep(position)
            self._replay(slot, self.index.id_of(position), row)
            return
        else:
            d.begin()
            try:
                self._parse(self.index.line(slot - self._count - 1))
            except ProofError as error:
                raise self.index.fault(slot - self._count - 1, str(error)) from None
        self._refs[slot] = i32(d.end())
        self._loaded = append(self._loaded, slot)

    def _replay(self, slot: i64, step: i64, c: KernelConstraint) -> None:
        self._refs[slot] = i32(~len(self._replays))
        self._replays.append(make_replay(self._d, step, c))

    def _parse(self, line: bytes) -> None:
        d, scanner = self._d, self._scanner
        state, kind = d.state, scanner.begin(line)
        scanner.number()
        if is_solution(kind):
            values = [0, *scanner.numbers()]
            if len(values) != len(self._kernel.domains) or any(
                not domain.contains(values[x]) for x, domain in enumerate(self._kernel.domains)
            ):
                raise ProofError("it does not give each variable a value of its domain")
            for packed in nogood_of(kind, values, self._kernel, self._shown):
                d.add(state.of_atom(packed))
            return
        if kind == INFERENCE:
            scanner.number()
        while scanner.more():
            scanner.read_atom()
            d.add(state.literal(scanner.variable, scanner.relation, scanner.value))

    def _antecedents(self, line: bytes, position: i64) -> vec[i64]:
        scanner, slots = self._scanner, vec[i64]()
        scanner.resume(line, line.find(b":") if line.startswith(b"n") else line.rfind(b":"))
        scanner.colon()
        while scanner.more():
            slots = append(slots, self._slot(scanner.number(), position))
        scanner.finish()
        return slots

    def _refutes(self, own: i64, slots: vec[i64], epoch: Epoch, case: vec[i64]) -> bool:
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
        for lit in case:
            state.assume(lit, 0)
        reached: i64 = 0
        while reached < state.top < _LONGEST_TRAIL and not d.conflict:
            tick(len(slots))
            reached = state.top
            previous: i64 = 0
            for slot in slots:
                if slot == previous:  # a long sum may be listed once for each of its terms
                    continue
                previous = slot
                if refs[slot] > 0:
                    d.apply(STORED, -slot, i64(refs[slot]))
                else:
                    self._replays[~i64(refs[slot])].run()
                if d.conflict:
                    d.trace(epoch)
                    break
        d.top = top
        return d.conflict != 0

    def follows_from_all(self, position: i64, epoch: Epoch) -> bool:
        """Whether the nogood follows from the constraints and all the nogoods before it."""
        first = self._count + 1
        everything = vec[i64](range(1, first))
        for earlier in range(position):
            if not _states_rows(i64(self.index.kinds[earlier])):
                everything = append(everything, self._slot(self.index.id_of(earlier), position))
        return self._refutes(first + position, everything, epoch, vec[i64]())

    def _by_cases(
        self,
        atoms: bytes,
        own: i64,
        slots: vec[i64],
        epoch: Epoch,
        case: vec[i64],
        out: list[bytes],
    ) -> bytes | None:
        """The antecedents of the nogood with `case` added, where it lists only constraints.

        It halves the narrowest of their variables. `out` gains the nogoods for the halves.
        """
        d, state = self._d, self._d.state
        if self._refutes(own, slots, epoch, case):
            return b"".join([b" %d" % abs(d.used[i]) for i in range(d.used_count - 1, -1, -1)])
        scope = [4 * x for slot in slots for x in self._kernel.constraints[slot - 1].variables()]
        widths = [(state.hi(s) - state.lo(s), s) for s in scope if state.lo(s) < state.hi(s)]
        if not widths or len(out) > _MOST_CASES or len(case) > _DEEPEST_CASE:
            return None
        side, listed = min(widths)[1], b""
        middle = state.lo(side) + state.hi(side) + 1 >> 1
        for lit, sign in ((literal(side, middle), b">="), (literal(side + 1, 1 - middle), b"<")):
            longer = atoms + b" %d%s%d" % (side >> 2, sign, middle)
            used = self._by_cases(longer, own, slots, epoch, append(case[:], lit), out)
            if used is None:
                return None
            step = epoch.fresh()
            out.append(b"n %d%s :%s\n" % (step, longer, used))
            listed += b" %d" % step
        return listed

    def _justified(self, line: bytes, slots: vec[i64], position: i64, epoch: Epoch) -> bytes:
        """The nogood's line, with the antecedents that it really uses."""
        d, text, first = self._d, self._text, self._count + 1
        if self.by_listed:
            self._mark(slots, position)
        if not self._refutes(first + position, slots, epoch, vec[i64]()):
            if all(slot < first for slot in slots):
                head, cases = line[: line.find(b":")], list[bytes]()
                atoms = b" ".join([b"", *head.split()[2:]])
                listed = self._by_cases(atoms, first + position, slots, epoch, vec[i64](), cases)
                if listed is not None:
                    return b"".join([*cases, head, b":", listed, b"\n"])
            if position >= self.forgiving_from:
                self.unlisted.append(position)
                return line + b"\n"
            if self.by_listed:
                raise Unlisted
            if not self.follows_from_all(position, epoch):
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
        if self.by_listed:
            self._release(slots, position, epoch)
        return text.take()

    def _mark(self, slots: vec[i64], position: i64) -> None:
        first = self._count + 1
        for slot in slots:
            if slot >= first and self.last_use[slot - first] == 0:
                self.last_use[slot - first] = i32(position + 1)

    def _release(self, slots: vec[i64], position: i64, epoch: Epoch) -> None:
        """Deletes those that no later step uses."""
        first = self._count + 1
        for slot in slots:
            if slot >= first and i64(self.last_use[slot - first]) == position + 1:
                self.last_use[slot - first] = -1
                epoch.delete(self.index.id_of(slot - first))

    def _listed(self, line: bytes, position: i64) -> vec[i64]:
        """The slots of the steps that this one lists. Keeps the definitions that it needs."""
        kind, scanner = i64(self.index.kinds[position]), self._scanner
        for defining in self._definitions.mentioned(line, kind):
            self.keep(defining)
        if kind == NOGOOD:
            return self._antecedents(line, position)
        slots = vec[i64]()
        if kind == INFERENCE:
            scanner.begin(line)
            scanner.number()
            slots = append(slots, self._slot(scanner.number(), position))
        elif kind == IMPLICATION or kind == BREAK:
            slots = self._antecedents(line, position)
        elif is_derivation(kind):
            for used in cited(line, kind):
                slots = append(slots, self._slot(used, position))
        return slots

    def _copied(self, line: bytes, slots: vec[i64], position: i64, epoch: Epoch) -> bytes:
        """A step that needs no replay, and keeps all that it lists."""
        self._mark(slots, position)
        self._release(slots, position, epoch)
        best = self._count + 1 + self._best
        if i64(self.index.kinds[position]) == INFERENCE and self._best >= 0 and slots[0] == best:
            kind, own, _, rest = line.split(None, 3)
            line = b" ".join([kind, own, b"%d" % self.index.id_of(self._best), rest])
        elif is_derivation(i64(self.index.kinds[position])) and any(slot == best for slot in slots):
            step = self._definitions.step(line)
            assert step.derivation is not None
            for i in range(len(step.derivation.antecedents)):
                if self._best >= 0 and slots[i] == best:
                    step.derivation.antecedents[i] = self.index.id_of(self._best)
            later = iter([int(slot) for slot in slots][len(step.derivation.antecedents) :])
            for c in step.derivation.combinations:
                for i, (factor, _, part) in enumerate(c.facts):
                    if next(later) == int(best) and self._best >= 0:
                        c.facts[i] = (factor, int(self.index.id_of(self._best)), part)
            line = f"{chr(step.kind)} {step.id}{derivation_text(step.derivation)}".encode()
        return line + b"\n"

    def mark_listed(self, start: i64, end: i64) -> None:
        """Marks what the marked steps of `start..end` list, with no replay."""
        index, named = self.index, self._named
        for position in range(end - 1, start - 1, -1):
            if self.last_use[position] != 0:
                tick(32)
                index.approach(position)
                try:
                    slots = self._listed(index.line(position), position)
                except ProofError as error:
                    raise index.fault(position, str(error)) from None
                self._mark(slots, position)
                for slot in slots:
                    named[slot if slot <= self._count else 0] = 1

    def listed_constraints(self) -> set[int]:
        """Those that `mark_listed` has met."""
        return {int(step) for step in range(1, len(self._named)) if self._named[step]}

    def walk(self, start: i64, end: i64, epoch: Epoch, report: Callable[[float], None]) -> None:
        """Gives `epoch` the marked steps of `start..end`, last first, and marks what they use."""
        index = self.index
        for position in range(end - 1, start - 1, -1):
            if position & 255 == 0:
                pulse()
                report(float(end - position) / float(end - start))
            if self.last_use[position] == 0 or position == self._best:
                continue
            index.approach(position)
            line = index.line(position)
            if self._refs[self._count + 1 + position] < 0:
                epoch.close_if_inferring()  # inferences from this row must come after it
            try:
                slots = self._listed(line, position)
                if i64(index.kinds[position]) != NOGOOD:
                    epoch.prepend(self._copied(line, slots, position, epoch))
                    continue
                epoch.prepend(self._justified(line, slots, position, epoch))
            except ProofError as error:
                if position < self.forgiving_from:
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
