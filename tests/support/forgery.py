"""Forges the steps of proofs about exact kernels. Z3 must confirm each that the checker accepts."""

import re
from collections import Counter
from fractions import Fraction

import z3

import veridic
from support.arithmetic import random_formula, random_mixed_program
from support.oracle import write
from veridic_checker.check import make_checker
from veridic_model.kernel.atoms import relation_of, value_of, variable_of
from veridic_model.kernel.constraints import Comparison, Function
from veridic_model.kernel.inequalities import row_of
from veridic_prooflog.framing import body, read_header
from veridic_prooflog.loading import load_model
from veridic_prooflog.scanner import INFERENCE, SOLUTION, Scanner, is_definition, is_derivation
from veridic_trimmer.steps import Step

EDGE = 2**36 - 1


def grid(k):
    """The k-th point, as docs/proof-format.md states it."""
    exponent, mantissa = divmod(abs(k), 2**28)
    size = mantissa if exponent == 0 else (2**28 + mantissa) * 2 ** (exponent - 1)
    return Fraction(size if k >= 0 else -size, 2**64)


class Meaning:
    """The kernel and the steps, in Z3's terms."""

    def __init__(self, model, kernel):
        self.model, self.kernel, self.domains = model, kernel, kernel.domains.copy()
        self.facts = {}

    def value(self, x):
        axis = self.kernel.axes.get(x)
        return z3.Real(f"r{x}") if axis and not axis.integral else z3.ToReal(z3.Int(f"n{x}"))

    def at_least(self, x, index):
        axis, value = self.kernel.axes.get(x), self.value(x)
        if axis and not -EDGE < index <= EDGE:
            return z3.BoolVal(index < 0)
        if not axis or axis.integral:
            return value >= index
        point = z3.RealVal(grid(index // 2))
        return value > point if index % 2 else value >= point

    def atom(self, packed):
        x, index = variable_of(packed), value_of(packed)
        holds = self.at_least(x, index)
        holds = z3.And(holds, z3.Not(self.at_least(x, index + 1))) if packed & 2 else holds
        return z3.Not(holds) if relation_of(packed) & 1 else holds

    def all_of(self, atoms):
        return z3.And([self.atom(packed) for packed in atoms])

    def row(self, row):
        terms = [weight * self.value(x) for x, weight in row.variables.items()]
        terms += [z3.If(self.atom(packed), weight, 0) for packed, weight in row.atoms.items()]
        return z3.Implies(self.all_of(row.guards), z3.Sum([z3.RealVal(0), *terms]) <= row.bound)

    def constraint(self, c):
        if isinstance(c, Function):
            return self.value(c.result) == self.value(c.operands[0]) * self.value(c.operands[1])
        if not isinstance(c, Comparison):
            rows = [row_of(c, part, self.domains) for part in (0, 1)]
            return z3.And([self.row(row) for row in rows if row]) if rows[0] else None
        total = z3.Sum([w * self.value(x) for w, x in zip(c.weights, c.scope, strict=True)])
        bound = z3.RealVal(c.bound)
        return z3.Implies(self.atom(c.guard), total < bound if c.strict else total <= bound)

    def ranges(self):
        for x, domain in enumerate(self.domains):
            axis, value = self.kernel.axes.get(x), self.value(x)
            if axis is None:
                yield z3.Or([z3.And(lo <= value, value <= hi) for lo, hi in domain.intervals()])
                continue
            for end, sign in ((axis.range.lo, 1), (axis.range.hi, -1)):
                gap = sign * (value - z3.RealVal(end.value))
                yield z3.BoolVal(True) if end.far else gap > 0 if end.inward else gap >= 0

    def stated(self, step):
        if step.kind == SOLUTION:
            cost, reached = self.kernel.cost, self.model.cost(step.numbers)
            sign = -1 if self.model.maximise else 1
            return (
                self.value(cost.variable) < z3.RealVal(sign * reached) if cost else z3.BoolVal(True)
            )
        if step.definition is not None:
            return (self.value(step.definition.variable) >= 1) == self.row(step.definition.row)
        return (
            self.row(step.derivation.claim) if step.derivation else z3.Not(self.all_of(step.atoms))
        )

    def is_false(self, step):
        """Whether Z3 finds a point that meets all that the step cites, but not the step."""
        count = len(self.kernel.constraints)
        cited = [
            self.constraint(self.kernel.constraints[used - 1])
            if used <= count
            else self.facts[used]
            for used in step.uses()
        ]
        solver = z3.Solver()
        solver.set("timeout", 1000)
        if any(one is None for one in cited):
            return False
        solver.add(*cited, *self.ranges(), z3.Not(self.stated(step)))
        return solver.check() == z3.sat


def forged(rng, line):
    """One number moves a little, or one item goes."""
    words = line.decode().split()
    k = rng.randrange(2, len(words))
    found = re.fullmatch(r"(.*?)(-?\d+)", words[k])
    if found is None or (found[1] and rng.random() < 0.3):
        return " ".join(words[:k] + words[k + 1 :]).encode()
    n = int(found[2])
    words[k] = f"{found[1]}{rng.choice((n - 1, n + 1, n - 1, n + 1, n - 2, n + 2, -n, 0, 2 * n))}"
    return " ".join(words).encode()


def forge_exact(rng, folder, count):
    mixed = rng.random() < 0.25
    text = random_mixed_program(rng) if mixed else random_formula(rng)
    path, tally = write(folder / ("model.lp" if mixed else "model.smt2"), text), Counter()
    options = {"relaxation": "on"} if mixed and rng.random() < 0.5 else {}
    veridic.solve(path, proof=folder / "p.pbp", time_limit=0.3, **options)
    proof = folder / veridic.trim(folder / "p.pbp").output
    header = read_header(proof)
    if not header.exact:
        return tally
    model, kernel = load_model(proof, header, None)
    lines = [
        line for batch in body(proof, header) for line in batch if line[:1] in b"inltksb" and line
    ][:60]
    meaning, scanner = Meaning(model, kernel), Scanner(len(kernel.domains))
    checker = make_checker("forged", model, kernel)
    for line in lines:
        kind = scanner.begin(line)
        step = Step(scanner, kind, 0, meaning.domains)
        for _ in range(-(-count // len(lines)) if kind == INFERENCE or is_derivation(kind) else 0):
            other = forged(rng, line)
            tally["forged steps"] += 1
            try:
                checker.check([other, b"d %d" % step.id])
            except veridic.ProofError:
                continue
            tally["forged steps that hold"] += 1
            assert not meaning.is_false(Step(scanner, scanner.begin(other), 0, meaning.domains)), (
                other
            )
        checker.check([line])
        meaning.facts[step.id] = meaning.stated(step)
        if is_definition(kind):
            meaning.domains += [meaning.domains[0]] * (
                step.definition.variable - len(meaning.domains)
            )
            meaning.domains.append(step.definition.domain)
            scanner.variables = len(meaning.domains)
    return tally
