"""Random models over wide, unbounded and real variables, against Z3, HiGHS and brute force."""

import re
from collections import Counter
from fractions import Fraction

import veridic
from support.oracle import HAS_VERIPB, assert_true, solutions, truth, write
from veridic.generators.xcsp3 import Drawer, instance, random_xcsp3, tag
from veridic_solver.presolve.bounds import read_bounded

LOGICS = ("QF_IDL", "QF_LIA", "QF_RDL", "QF_LRA", "QF_NRA", "QF_LIRA", "QF_NIA")
_SECONDS = 2


class Formulas:
    """Few and small constants, so that bounds often touch."""

    def __init__(self, rng, logic):
        self.rng, self.logic = rng, logic
        sorts = ("Int", "Real") if "IR" in logic else ("Int",) if "I" in logic else ("Real",)
        self.variables = {f"x{k}": rng.choice(sorts) for k in range(rng.randint(1, 4))}
        self.variables |= {"x0": sorts[0], "y": sorts[-1]}

    def constant(self, sort, most=4):
        n = self.rng.randint(-most, most) * self.rng.choice((1,) * 30 + (2**40 + 1,))
        text = f"{abs(n)}{'.0' * (sort == 'Real')}"
        if sort == "Real" and self.rng.random() < 0.3:
            text = self.rng.choice((f"(/ {text} 3.0)", f"{abs(n)}.1"))
        return f"(- {text})" if n < 0 else text

    def variable(self, sort):
        name = self.rng.choice([x for x, own in self.variables.items() if own in ("Int", sort)])
        return name if self.variables[name] == sort else f"(to_real {name})"

    def term(self, sort, depth):
        rng = self.rng
        if depth == 0:
            x = self.variable(sort)
            return rng.choice((x, x, f"(* {self.constant(sort, 6)} {x})", self.constant(sort)))
        a, b = self.term(sort, depth - 1), self.term(sort, rng.randrange(depth))
        forms = [f"(+ {a} {b})", f"(- {a} {b})", f"(+ {a} {b} {self.term(sort, 0)})"] * 2
        forms += [f"(ite {self.atom(0)} {a} {b})", f"(- {a})", f"(let ((t {a})) (+ t t {b}))"]
        divisor = b if "N" in self.logic else self.constant(sort)
        if sort == "Int":
            forms += [f"(div {a} {divisor})", f"(mod {a} {divisor})", f"(abs {a})"]
        else:
            forms += [f"(/ {a} {divisor})"]
        return rng.choice(forms + [f"(* {a} {b})", f"(* {a} {a})"] * 3 * ("N" in self.logic))

    def atom(self, depth):
        rng = self.rng
        sort, op = (
            rng.choice(list(self.variables.values())),
            rng.choice(("<", "<=", ">", ">=", "=", "distinct")),
        )
        if "DL" in self.logic:
            return (
                f"({op} (- {self.variable(sort)} {self.variable(sort)}) {self.constant(sort, 2)})"
            )
        sides = [self.term(sort, rng.randint(0, depth)) for _ in range(rng.choice((2,) * 9 + (3,)))]
        return f"({op} {' '.join(sides)})"

    def formula(self, depth):
        if depth == 0:
            return self.atom(2) if self.rng.random() < 0.95 else "p"
        a, b = self.formula(depth - 1), self.formula(self.rng.randrange(depth))
        op = self.rng.choice(("or", "or", "and", "=>", "xor", "=", "not", "ite"))
        return f"({op} {a})" if op == "not" else f"({op} {'p ' * (op == 'ite')}{a} {b})"

    def text(self):
        lines = [f"(declare-fun {x} () {sort})" for x, sort in self.variables.items()]
        count = self.rng.randint(1, 5 if "N" in self.logic else 9)
        lines += ["(declare-const p Bool)"]
        lines += [f"(assert {self.formula(self.rng.choice((0, 0, 1, 2)))})" for _ in range(count)]
        return "\n".join([*lines, "(check-sat)", ""])


def random_formula(rng, logic=None):
    return Formulas(rng, logic or rng.choice(LOGICS)).text()


def z3_says(text, values=()):
    import z3

    solver = z3.Solver()
    solver.set("timeout", 1000 * _SECONDS)
    fixed = "".join(f"(assert (= {name} {value}))" for name, value in values)
    solver.from_string(text.replace("(check-sat)", fixed))
    return str(solver.check()).upper()


def _spelled(value):
    value = Fraction(value)
    size = str(abs(value.numerator))
    size = size if value.denominator == 1 else f"(/ {size}.0 {value.denominator}.0)"
    return f"(- {size})" if value < 0 else size


def agree_with_z3(rng, folder, logic=None, **options):
    """Z3 also confirms our solution. Without products, a formula must be decided."""
    logic = logic or rng.choice(LOGICS)
    text = random_formula(rng, logic)
    path = write(folder / "model.smt2", text)
    result = veridic.certify(path, time_limit=_SECONDS / 4, seed=rng.randrange(100), **options)
    assert result.error is None, result.error
    values = [(x, _spelled(result.value(x))) for x in result.solution or () if x != "p"]
    theirs = z3_says(text, values)
    if "UNKNOWN" in (result.status, theirs):
        return Counter({f"undecided {logic}": 1})
    assert result.verified and result.status == theirs
    return Counter({"formulas": 1, f"formulas {theirs}": 1})


def random_mixed_program(rng, most=6):
    count = rng.randint(2, most)
    kinds = [rng.choice("bgrrrf") for _ in range(count)]
    point = [rng.randint(0, 1 if kind == "b" else 5) for kind in kinds]

    def total(terms):
        return " ".join(f"{w / 4:+} x{j}" for j, w in terms.items())

    rows = []
    for _ in range(rng.randint(2, count + 2)):
        chosen = rng.sample(range(count), rng.randint(1, min(count, 5)))
        terms = {j: rng.choice((-12, -4, -4, -3, 1, 4, 4, 10, 28)) for j in chosen}
        level, sense = (
            sum(w * point[j] for j, w in terms.items()) / 4,
            rng.choice(("<=", ">=", ">=", "=")),
        )
        slack = rng.randint(-1, 4) * {"<=": 1, ">=": -1, "=": 0}[sense]
        rows.append(f" {total(terms)} {sense} {level + slack}")
    costs = {j: rng.randint(-2 if kind == "b" else 0, 20) for j, kind in enumerate(kinds)}
    rows += [f" x{j} >= -7.5" for j, kind in enumerate(kinds) if kind == "f"]
    named = {own: " ".join(f"x{j}" for j, kind in enumerate(kinds) if kind == own) for own in "bg"}
    free = [f" x{j} free" for j, kind in enumerate(kinds) if kind == "f"]
    goal = rng.choice(
        (f"min\n {total(costs)}", f"max\n {total({j: -w for j, w in costs.items()})}")
    )
    return "\n".join(
        [goal, "st", *rows, "bounds", *free, "general", named["g"], "binary", named["b"], "end\n"]
    )


def agree_with_highs(rng, folder, most=6, **options):
    import highspy

    path, peer = write(folder / "model.lp", random_mixed_program(rng, most)), highspy.Highs()
    for name, value in (
        ("output_flag", False),
        ("mip_rel_gap", 0.0),
        ("presolve", "off"),
        ("time_limit", 5.0),
    ):
        peer.setOptionValue(name, value)
    peer.readModel(str(path))
    peer.run()
    result = veridic.certify(path, time_limit=_SECONDS, **options)
    assert result.error is None, result.error
    theirs = {"kOptimal": "OPTIMUM", "kInfeasible": "UNSAT"}.get(peer.getModelStatus().name)
    if (
        theirs is None
        or result.status == "UNKNOWN"
        or (result.status == "SAT" and result.objective is not None)
    ):
        return Counter({"undecided programs": 1})
    assert result.verified and result.status in (theirs, theirs.replace("OPTIMUM", "SAT"))
    assert result.objective is None or abs(result.objective - peer.getObjectiveValue()) < 1e-4
    return Counter(programs=1)


def stretched(text, rng, beyond):
    """The same solutions, with one domain replaced by `beyond` and a constraint that hides it."""
    name, values = rng.choice(re.findall(r'<var id="(\w+)"> (.*) </var>', text))
    inside = ",".join(f"eq({name},{value})" for value in [*values.split(), values.split()[0]])
    text = text.replace(f'"{name}"> {values} <', f'"{name}"> {beyond} <')
    return text.replace("</constraints>", f"{tag('intension', f'or({inside})')}</constraints>")


def agree_when_stretched(rng, folder):
    """Every kind of constraint, over one variable that is wide or unbounded."""
    text = random_xcsp3(rng)
    model = read_bounded(write(folder / "small.xml", text))
    found, wide = solutions(model), rng.random() < 0.5
    beyond = f"{-(2 ** rng.randint(37, 45))}..{2**40}" if wide else "-infinity..+infinity"
    path = write(folder / "model.xml", stretched(text, rng, beyond))
    count = wide and model.objective is None and len(found) < 40
    try:
        result = veridic.certify(path, time_limit=_SECONDS, all=count, veripb=HAS_VERIPB and wide)
    except veridic.UnsupportedError:
        return Counter({"refused stretched": 1})
    assert result.error is None, result.error
    if (result.status, result.verified) not in [("UNSAT", True), (truth(model, found)[0], True)]:
        assert result.solution is None or tuple(result.solution.values()) in found
        return Counter({"undecided stretched": 1})
    assert result.status == truth(model, found)[0]
    assert result.solution is None or tuple(result.solution.values()) in found
    assert model.levels or result.objective == truth(model, found)[1]
    assert result.solutions in (None, len(found))
    return Counter(stretched=1)


def agree_when_wide(rng, folder):
    """A few values each, of up to 62 bits, under random expressions."""
    d = Drawer(rng, 40)
    bits = rng.choice((20, 31, 38, 62))
    pool = [rng.randrange(-(2**bits), 2**bits) for _ in range(2)] + [2**bits, -(2**bits), 0, 1, -1]
    domains = {x: " ".join(map(str, sorted(rng.sample(pool, 3)))) for x in list(d.domains)[:3]}
    d.domains = {x: d.domains[x] for x in domains}
    goal = rng.choice(
        (None, tag("minimize", d.variable()), tag("maximize", f"div({d.variable()},3)"))
    )
    path = write(folder / "model.xml", instance(domains, [tag("intension", d.truth(2))], goal))
    try:
        result = veridic.certify(path, time_limit=_SECONDS, all=not goal, veripb=HAS_VERIPB)
    except veridic.UnsupportedError:
        return Counter({"refused wide": 1})
    model = read_bounded(path)
    found = solutions(model)
    assert result.error is None, result.error
    assert_true(model, found, result)
    if result.status not in ("UNSAT", "OPTIMUM") and result.solutions is None:
        return Counter({"undecided wide": 1})
    return Counter(wide=1)
