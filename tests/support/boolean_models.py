"""CNF, WCNF and OPB files: random ones, and the pigeonhole formula."""

from itertools import combinations


def _clauses(rng, variables, count, widths=(1, 2, 2, 3, 3, 3, 3)):
    return [
        [rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(rng.choice(widths))]
        for _ in range(count)
    ]


def _line(*numbers):
    return " ".join(map(str, [*numbers, 0])) + "\n"


def cnf(variables, clauses):
    return f"p cnf {variables} {len(clauses)}\n" + "".join(_line(*clause) for clause in clauses)


def pigeonhole(holes):
    seats = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    apart = [[-p[h], -q[h]] for p, q in combinations(seats, 2) for h in range(holes)]
    return cnf(holes * (holes + 1), seats + apart)


def three_sat(rng, variables, ratio):
    return cnf(variables, _clauses(rng, variables, int(ratio * variables), (3,)))


def random_cnf(rng):
    count = rng.randint(1, 8)
    return cnf(count, _clauses(rng, count, rng.randint(0, 4 * count)))


def random_wcnf(rng, count=None):
    count, old = count or rng.randint(1, 7), rng.random() < 0.5
    hard, soft = (_clauses(rng, count, rng.randint(1, k * count)) for k in (1, 3))
    lines = [_line(99 if old else "h", *clause) for clause in hard]
    lines += [_line(rng.randint(1, 9), *clause) for clause in soft]
    return (f"p wcnf {count} {len(lines)} 99\n" if old else "") + "".join(lines)


def random_opb(rng):
    count, widths = rng.randint(1, 8), (1,) if rng.random() < 0.8 else (1, 1, 2)

    def terms():
        return " ".join(
            f"{rng.randint(-5, 5):+} " + " ".join(f"{'~' * (x < 0)}x{abs(x)}" for x in product)
            for product in _clauses(rng, count, rng.randint(1, 5), widths)
        )

    rows = [
        f"{terms()} {rng.choice(('>=', '>=', '>=', '<=', '='))} {rng.randint(-3, 2)} ;\n"
        for _ in range(rng.randint(1, 4))
    ]
    objective = f"{rng.choice(('min', 'min', 'max'))}: {terms()} ;\n" * (rng.random() < 0.6)
    return f"* #variable= {count} #constraint= {len(rows)}\n{objective}{''.join(rows)}"
