"""Other solvers' proofs, written here by plain enumeration, and then damaged."""

from collections import Counter
from contextlib import suppress

import veridic
from support.mutation import nudged
from support.oracle import HAS_VERIPB, assert_true, solutions, truth, write
from veridic.generators.boolean import clauses, cnf
from veridic.generators.flatzinc import SIGNATURES, random_flatzinc
from veridic_model.source.scopes import variables_of
from veridic_solver.presolve.bounds import read_bounded

FORMATS = ("scaffold", "full", "drat", "lrat", "binary drat", "binary lrat")


def _refutation(model, assumed=lambda values: True):
    """A depth-first search's dead ends, each as its values, and its constraint or its children."""
    found, ready = [], {}
    for index in range(len(model.constraints)):
        ready.setdefault(max([-1, *variables_of(model, index)]) + 1, []).append(index)

    def visit(values):
        padded = values + [0] * (len(model.names) - len(values))
        broken = [i for i in ready.get(len(values), []) if not model.constraints[i].holds(padded)]
        if broken or len(values) == len(model.names):
            assert broken or not assumed(values)
            found.append((values, broken[0] if broken else None, []))
        else:
            children = [visit([*values, v]) for v in model.domains[len(values)].values()]
            found.append((values, None, children))
        return len(found)

    visit([])
    return found


def drcp(model, hinted):
    """That there is no solution, or none better than the best."""
    optimum, atoms, lines = truth(model, solutions(model))[1], {}, []

    def code(text):
        if text not in atoms:
            atoms[text] = len(atoms) + 1
            lines.append(f"a {atoms[text]} [{text}]")
        return atoms[text]

    goal = []
    if optimum is not None:
        name = model.names[model.objective.value]
        goal = [-code(f"{name} {'<=' if model.maximise else '>='} {optimum}")]
    first = len(model.constraints)
    for k, (values, broken, children) in enumerate(_refutation(model, lambda _: not goal), 1):
        fixed = [code(f"{model.names[x]} == {v}") for x, v in enumerate(values)]
        premises = " ".join(map(str, fixed + goal))
        if not hinted:
            lines.append(f"n {first + k} {premises} 0")
        elif children:
            lines.append(f"n {first + k} {premises} 0 {' '.join(str(first + c) for c in children)}")
        else:
            tag = "l:initial_domain" if broken is None else f"c:{broken + 1} l:enumerated"
            lines.append(f"i {first + k} {premises} 0 {tag}")
    return [*lines, f"c {-goal[0] if goal else 'UNSAT'}"]


def clausal(model, hinted):
    lines, first, written = [], len(model.constraints), {}
    for k, (values, broken, children) in enumerate(_refutation(model), first + 1):
        written[k] = "".join(f"{-x if v else x} " for x, v in enumerate(values, 1))
        used = [first + c for c in children] or [broken + 1]
        hints = " ".join(map(str, used))
        lines.append(f"{k} {written[k]}0 {hints} 0" if hinted else f"{written[k]}0")
        if children and values:
            lines += [f"{k} d {hints} 0"] if hinted else [f"d {written[c]}0" for c in used]
    return lines


def binary(lines):
    data = bytearray()
    for words in map(str.split, lines):
        data += b"d" if "d" in words else b"a"
        for number in map(int, words[words.index("d") + 1 :] if "d" in words else words):
            code = 2 * abs(number) + (number < 0)
            while code > 127:
                data.append(code & 127 | 128)
                code >>= 7
            data.append(code)
    return bytes(data)


def write_proof(path, lines, kind):
    path.write_bytes(binary(lines) if "binary" in kind else "\n".join([*lines, ""]).encode())
    return path


def refutable(rng, folder, kind, names=None):
    """A model with no solution or with an optimum, and the lines of its proof."""
    plain = [name for name in names or SIGNATURES if "set" not in name or name == "set_in"]
    while True:
        if kind in FORMATS[:2]:
            path = write(folder / "model.fzn", random_flatzinc(rng, among=plain))
        else:
            count = rng.randint(2, 7)
            path = write(
                folder / "model.cnf", cnf(count, clauses(rng, count, 6 * count, (2, 3, 3)))
            )
        model = read_bounded(path)
        if len(model.names) in range(1, 8) and (model.objective or not solutions(model)):
            writer = drcp if kind in FORMATS[:2] else clausal
            return path, writer(model, kind == "full" or "lrat" in kind)


def _damaged(rng, lines):
    lines, at = list(lines), rng.choice((rng.randrange(len(lines)), len(lines) - 1))
    words, kind = lines[at].split(), rng.randrange(6)
    k = rng.randrange(len(words))
    if kind == 0:
        return lines[:at] + lines[at + 1 :] or lines
    if kind == 1:
        return lines[at:]
    if kind == 2:
        del words[k]
    elif kind == 3 and words[k].lstrip("-").isdigit():
        words[k] = str(rng.choice((-int(words[k]), rng.randint(8, 10))))
    lines[at] = " ".join(words) if kind < 4 else nudged(rng, lines[at])
    return [line for line in lines if line] or ["0"]


def attack_foreign(rng, folder, count):
    """One proof must check. Its mutants, of it or of a changed model, may prove only what is so."""
    kind, tally = rng.choice(FORMATS), Counter()
    path, lines = refutable(rng, folder, kind)
    proof = write_proof(folder / "proof", lines, kind)
    model = read_bounded(path)
    result, found = veridic.check(proof, model=path, veripb=HAS_VERIPB), solutions(model)
    assert result.verified, result.error
    assert (result.status, result.bound) == (
        ("UNKNOWN", truth(model, found)[1]) if found else ("UNSAT", None)
    )
    for _ in range(count):
        own, text, answer = lines, path.read_text(), "refused"
        for _ in range(rng.randint(0, 3)):
            own = _damaged(rng, own)
        for _ in range(rng.randint(own is lines, 3)):
            text = nudged(rng, text)
        with suppress(veridic.InputError):
            changed = read_bounded(write(path.with_stem("changed"), text))
            result = veridic.check(write_proof(proof, own, kind), model=changed.path)
            assert "as it was imported" not in (result.error or ""), result.error
            answer = "accepted" if result.verified else "rejected"
            if result.verified:
                assert_true(changed, solutions(changed), result)
        tally[f"foreign {answer}"] += 1
    return tally


def _propagation(live, assumed):
    """The ids of the clauses that lead to a conflict from these literals; None if none does."""
    true, used = set(assumed), []
    while not any(-lit in true for lit in true):
        for k, clause in live.items():
            free = [lit for lit in clause if -lit not in true]
            if len(free) < 2 and not true.intersection(free):
                used.append(k)
                true.update(free or [1, -1])
                break
        else:
            return None
    return used


def _justification(live, clause):
    """LRAT's hints, and whether they are those of a RAT step; None if it does not follow."""
    denied, hints = [-lit for lit in clause], []
    if (used := _propagation(live, denied)) is not None or not clause:
        return used, False
    for k, other in live.items():
        if -clause[0] in other:
            used = _propagation(live, denied + [-lit for lit in other if lit != -clause[0]])
            if used is None:
                return None, False
            hints += [-k, *used]
    return hints, True


def refutation_by_rat(rng, folder, hinted):
    """Random lemmas that happen to follow, with deletions. The count is of its RAT steps."""
    while True:
        given = [list(dict.fromkeys(c)) for c in clauses(rng, 6, 45, (3,))]
        path = write(folder / "model.cnf", cnf(6, given))
        live, lines, rats, last = dict(enumerate(given, 1)), [], 0, len(given)
        for _ in range(0 if solutions(read_bounded(path)) else 300):
            done = _propagation(live, []) is not None
            clause = [
                rng.choice((x, -x))
                for x in rng.sample(range(1, 9), 0 if done else rng.randint(1, 3))
            ]
            hints, is_rat = _justification(live, clause)
            if hints is not None:
                last, rats = last + 1, rats + is_rat
                live[last], text = clause, " ".join(map(str, [*clause, 0]))
                lines.append(f"{last} {text} {' '.join(map(str, [*hints, 0]))}" if hinted else text)
            elif rng.random() < 0.2 and (k := rng.choice(list(live))) > len(given):
                text = " ".join(map(str, [*live.pop(k), 0]))
                lines.append(f"{last} d {k} 0" if hinted else f"d {text}")
            if done and rats:
                return path, lines, rats
