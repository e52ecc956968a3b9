"""Forgeries that no mutation of a sound proof would find. Each is about a false claim."""

from collections import Counter
from contextlib import suppress
from decimal import Decimal

import veridic
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_model.kernel.digest import kernel_digest
from veridic_model.lowering.lower import lower
from veridic_model.source.versions import LOWERINGS
from veridic_solver.presolve.bounds import read_bounded

EDGE = 2**36 - 1


def _header(path, version, kind="trimmed"):
    """And the kernel, which is exact."""
    model = read_bounded(path, LOWERINGS[version])
    kernel = lower(model, True)
    lines = [f"veridic proof 2 {kind}", f'model "{path.name}"', f"digest {model.digest}"]
    size = f"constraints {len(kernel.constraints)} {kernel_digest(kernel)}"
    return [*lines, f"lowering {version} exact", size], kernel


def _refutes(folder, lines):
    with suppress(veridic.InputError):
        return veridic.check(write(folder / "forged.pbp", "\n".join([*lines, ""]))).verified
    return False


def indexes_for_values(rng, folder):
    """On an axis of one, two or three indexes, a true nogood is added up as if they were values."""
    if rng.random() < 0.6:
        least = Decimal(rng.choice((1, -3, 0, 2**70)))
        width = Decimal(rng.choice((1, 4, 8))) / 10**9 * (abs(least) or Decimal(10) ** -11)
        ends = f"{least:f}", f"{least + width:f}"
        domain, fact = (
            f"[{ends[0]},{ends[1]}]",
            rng.choice((f"gt(x,{ends[0]})", f"lt(x,{ends[1]})")),
        )
    else:
        least = EDGE - rng.randint(0, 2)
        domain, fact = rng.choice(
            [(f"{least}..+infinity", f"or(gt(x,{least}),lt(x,0))")]
            + [(f"-infinity..{-least}", f"or(lt(x,{-least}),gt(x,0))")]
        )
    text = instance({"x": domain}, [tag("intension", fact)])
    path = write(
        folder / "model.xml", text.replace('"x"', '"x" type="real"') if "[" in domain else text
    )
    header, kernel = _header(path, rng.choice([v for v in LOWERINGS if v > 1]))
    count, indexes = len(kernel.constraints), kernel.domains[1]
    for _ in range(12):
        atom = f"1{rng.choice(('<', '>=', '=', '!='))}{rng.choice((indexes.lo, indexes.hi))}"
        a, b, c = count + 1, count + 2, count + 3
        cited = f"0 1 {a} 0" + f" 1 {rng.randint(1, max(count, 1))} 0" * rng.randint(0, 1)
        steps = [f"i {a} {rng.randint(1, max(count, 1))} {atom} :", f"l {b} : <= -1 : : {cited}"]
        assert not _refutes(folder, [*header, *steps, f"i {c} {b} :", f"c UNSAT by={c}"])


def an_old_lowering(rng, folder):
    """Lowering 1 had no exact kernel, and so no record of what it would misread in one."""
    square = f"add(y,{rng.randint(2, 9)})"
    root = f"sqrt({square})"
    facts = [f"not(ge({rng.choice(('div', 'mod'))}(1,y),0))", f"ge(mul({root},{root}),{square})"]
    path = write(
        folder / "model.xml", instance({"y": "0..1"}, [tag("intension", x) for x in facts])
    )
    with suppress(veridic.InputError):
        header, kernel = _header(path, 1, "scaffold")
        step = len(kernel.constraints) + 1
        for cited in range(1, step):
            assert not _refutes(folder, [*header, f"n {step} : {cited}", f"c UNSAT by={step}"])


def a_shared_digest(rng, folder):
    """What is a constraint in one text is part of a string in the other."""
    value = rng.randint(2, 9)
    text = "var 0..1: x :: output_var;\n{}\nsolve satisfy;\n"
    hidden = f'predicate p(" ) ;constraint int_eq ( x , {value} ) ;predicate q ( " );'
    plain = f'predicate p(" );\nconstraint int_eq(x,{value});\npredicate q(" );'
    with suppress(veridic.InputError):
        veridic.certify(write(folder / "other.fzn", text.format(hidden)), bundle=folder / "b.zip")
        own = write(folder / "model.fzn", text.format(plain))
        assert not veridic.check(folder / "b.zip", model=own).verified


def forge_by_design(rng, folder):
    trial = rng.choices((indexes_for_values, an_old_lowering, a_shared_digest), (8, 1, 1))[0]
    trial(rng, folder)
    return Counter([trial.__name__.replace("_", " ")])
