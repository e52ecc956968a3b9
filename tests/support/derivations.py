"""Random Define and Derive steps at the edge of what the checker accepts, judged by brute force."""

import operator
import re
from collections import Counter
from itertools import product

from support.commands import stock_veripb
from support.kernels import KINDS, assignments, holds, random_atom, random_kernel
from support.mutation import mutated
from support.oracle import HAS_VERIPB
from veridic_checker.forward import Checker
from veridic_checker.veripb.export import expected_verdict, export_proof
from veridic_model.kernel.atoms import TRUE
from veridic_model.kernel.constraints import Linear, Nogood
from veridic_model.kernel.inequalities import Inequality, of_nogood, row_of
from veridic_model.runtime.errors import ProofError
from veridic_model.source.model import Model
from veridic_prooflog.composing import atoms_text
from veridic_prooflog.derivations import extend
from veridic_prooflog.framing import Claim, read_header
from veridic_prooflog.scanner import Scanner
from veridic_solver.core.scaffold import header_for
from veridic_trimmer.steps import Step

_RELATIONS = {">=": operator.ge, "<": operator.lt, "=": operator.eq, "!=": operator.ne}


def _term(word, values):
    """Read from the text, so that nothing of the product's is trusted here."""
    variable, relation, value = re.fullmatch(r"(\d+)(?:(>=|<|!=|=)(-?\d+))?", word).groups()
    own = values.get(int(variable), 0)
    return _RELATIONS[relation](own, int(value)) if relation else own


def _sum(text, values):
    words = text.split()
    return sum(int(w) * _term(t, values) for w, t in zip(words[::2], words[1::2], strict=True))


def _row_holds(text, values):
    terms, bound = text.split("<=")
    return _sum(terms, values) <= int(bound)


def assert_step_holds(line, every):
    """`every` has each solution's values by variable; a definition adds to them."""
    head, *sections = line.split(":")
    kind, _, *words = head.split()
    for values in every:
        if kind in "vb":
            assert int(words[0]) > max(values), line
            value = (_sum if kind == "v" else _row_holds)(sections[0], values)
            assert kind == "b" or int(words[1]) <= value <= int(words[2]), line
            values[int(words[0])] = int(value)
        elif kind in "nilkt" and all(_term(word, values) for word in words[kind == "i" :]):
            assert kind in "lkt", line
            assert _row_holds(sections[0], values), line


class _Prover:
    def __init__(self, rng, kernel, by):
        self.rng, self.kernel, self.by, self.lines = rng, kernel, by, []
        self.variables = list(range(1, len(kernel.domains)))
        self.facts = [
            (k, part, row)
            for k, c in enumerate(kernel.constraints, 1)
            for part in range(-2, 6)
            if (row := row_of(c, part, kernel.domains)) is not None
        ]
        self.nogoods = [k for k, c in enumerate(kernel.constraints, 1) if isinstance(c, Nogood)]

    def accepts(self, line):
        checker = self.by("", Model("", "xcsp3"), self.kernel)
        checker.skim([old.encode() for old in self.lines])
        try:
            checker.check([line.encode()])
        except ProofError:
            return False
        return True

    def atom(self):
        rng = self.rng
        return f"{rng.choice(self.variables)}{rng.choice(list(_RELATIONS))}{rng.randint(-2, 4)}"

    def some(self, make, most):
        return " ".join(str(make()) for _ in range(self.rng.randint(0, most)))

    def terms(self, most):
        rng = self.rng
        return self.some(
            lambda: f"{rng.randint(-3, 3)} {rng.choice((self.atom(), rng.choice(self.variables)))}",
            most,
        )

    def combination(self, side):
        """Its text, and terms near what it adds up to."""
        rng, total, divisor = self.rng, Inequality(0), self.rng.choice((1, 1, 2, 3))
        text = f"{divisor} {rng.randint(0, 3) if side else ''}"
        for step, part, row in rng.choices(self.facts, k=rng.randint(1, 3)) if self.facts else []:
            factor = rng.choice((0, 1, 1, 2, 3))
            total.include(row, factor)
            text += f" {factor} {step} {part}"
        terms = [(w // divisor, x) for x, w in total.variables.items()]
        terms += [(w // divisor, atoms_text([a])) for a, w in total.atoms.items()]
        return text, " ".join(f"{w} {t}" for w, t in terms)

    def derivation(self):
        """A line with a gap for the bound."""
        rng, kind = self.rng, self.rng.choice("lltk")
        last, terms = self.combination(kind == "t")
        if kind == "t":
            last = f"{self.terms(2)} <= {rng.randint(-2, 3)} : {last} : {self.combination(True)[0]}"
        elif kind == "k":
            last = f"{rng.choice(self.variables)} {self.some(lambda: rng.randint(-2, 5), 5)}"
            terms = self.terms(4)
        used = self.some(lambda: rng.choice(self.nogoods), 2 * bool(self.nogoods))
        return (
            kind,
            f"{self.some(self.atom, 2)} : {terms} {self.terms(1)} <= {{}} : {used} : {last}",
        )

    def candidates(self, step):
        """The boldest first."""
        rng, choice = self.rng, self.rng.randrange(6)
        fresh = self.variables[-1] + rng.choice((1, 1, 2))
        if choice == 0:
            terms, ends = (
                self.terms(3),
                sorted(product(range(-20, 21, 2), repeat=2), key=lambda x: x[1] - x[0]),
            )
            odd = rng.randrange(2)
            return [f"v {step} {fresh} {lo} {hi + odd} : {terms}" for lo, hi in ends if lo <= hi][
                :120
            ]
        if choice == 1:
            return [f"b {step} {fresh} : {self.terms(3)} <= {rng.randint(-2, 3)}"]
        if choice == 2 and self.facts:
            used, part, _ = rng.choice(self.facts[-4:])
            atoms = [self.atom() for _ in range(6)]
            return [f"i {step} {used} {' '.join(atoms[:k])} : sum {part}" for k in range(7)]
        kind, text = self.derivation()
        return [f"{kind} {step} {text.format(bound)}" for bound in range(-12, 40)]

    def extend(self, step):
        line = next(filter(self.accepts, self.candidates(step)), None)
        if line is None:
            return
        self.lines.append(line)
        domains = self.kernel.domains.copy()
        scanner = Scanner(len(domains))
        for old in self.lines:
            read = Step(scanner, scanner.begin(old.encode()), 0, domains)
            if read.definition is not None:
                extend(domains, scanner, read.definition)
        if read.definition is not None:
            self.variables.append(read.definition.variable)
            self.facts += [(step, k, row) for k, row in enumerate(read.definition.rows())]
        elif read.derivation is not None:
            self.facts.append((step, 0, read.derivation.claim))
        else:
            self.nogoods.append(step)
            self.facts.append((step, 0, of_nogood(read.atoms, domains)))


def derive_at_random(rng, folder, count=8, veripb=True, by=Checker):
    """What is accepted of `count` steps and their mutants is true, and VeriPB accepts the steps."""
    kernel = random_kernel(rng, rng.choice(KINDS))
    for _ in range(rng.randrange(3)):
        scope = rng.sample(kernel.source_variables, 2)
        guard = rng.choice((TRUE, random_atom(rng, kernel)))
        kernel.constraints.append(Linear(guard, rng.choices((-2, -1, 1, 3), k=2), scope, 2, False))
    allowed = [v for v in assignments(kernel) if all(holds(c, v) for c in kernel.constraints)]
    every, prover, tally = (
        [dict(enumerate(v)) for v in allowed],
        _Prover(rng, kernel, by),
        Counter(),
    )
    for step in range(len(kernel.constraints) + 5, len(kernel.constraints) + 5 + count):
        before = len(prover.lines)
        prover.extend(step)
        if len(prover.lines) > before:
            line = prover.lines.pop()
            for forged in [mutated(rng, [line, "c UNKNOWN"])[0] for _ in range(6)]:
                accepted = forged[0] not in "csx" and prover.accepts(forged)
                tally["accepted" if accepted else "rejected"] += 1
                if accepted:
                    assert_step_holds(forged, [values.copy() for values in every])
            assert_step_holds(line, every)
            prover.lines.append(line)
            tally[f"{line[0]} steps"] += 1
    if veripb:
        assert_veripb_accepts(kernel, prover.lines, folder)
    return tally


def assert_veripb_accepts(kernel, lines, folder):
    if HAS_VERIPB:
        model, proof = Model("", "xcsp3"), folder / "m.pbp"
        for x in kernel.source_variables:
            model.declare(f"x{x}", kernel.domains[x])
        head = header_for(model, kernel, proof, True).text().replace(b"digest ", b"digest -")
        proof.write_bytes(head + "\n".join([*lines, ""]).encode())
        pair = folder / "stock.opb", folder / "stock.pbp"
        export_proof(proof, read_header(proof), model, kernel, Claim("UNKNOWN"), *pair)
        assert stock_veripb(*pair) == expected_verdict(model, kernel, Claim("UNKNOWN"))
