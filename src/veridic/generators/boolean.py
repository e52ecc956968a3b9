"""Random small CNF, WCNF, OPB and WBO files."""

from collections.abc import Sequence
from random import Random


def clauses(
    rng: Random, variables: int, count: int, widths: Sequence[int] = (1, 2, 2, 3, 3, 3, 3)
) -> list[list[int]]:
    return [
        [rng.choice((1, -1)) * rng.randint(1, variables) for _ in range(rng.choice(widths))]
        for _ in range(count)
    ]


def _line(*numbers: object) -> str:
    return " ".join(map(str, [*numbers, 0])) + "\n"


def cnf(variables: int, clauses: list[list[int]]) -> str:
    return f"p cnf {variables} {len(clauses)}\n" + "".join(_line(*clause) for clause in clauses)


def random_cnf(rng: Random) -> str:
    count = rng.randint(1, 8)
    return cnf(count, clauses(rng, count, rng.randint(0, 4 * count)))


def random_wcnf(rng: Random, count: int | None = None) -> str:
    count, old = count or rng.randint(1, 7), rng.random() < 0.5
    hard, soft = (clauses(rng, count, rng.randint(1, k * count)) for k in (1, 3))
    lines = [_line(99 if old else "h", *clause) for clause in hard]
    lines += [_line(rng.randint(1, 9), *clause) for clause in soft]
    return (f"p wcnf {count} {len(lines)} 99\n" if old else "") + "".join(lines)


def random_opb(rng: Random) -> str:
    count = rng.randint(1, 8)
    widths = (1,) if rng.random() < 0.8 else (1, 1, 2)

    def terms() -> str:
        return " ".join(
            f"{rng.randint(-5, 5):+} " + " ".join(f"{'~' * (x < 0)}x{abs(x)}" for x in product)
            for product in clauses(rng, count, rng.randint(1, 5), widths)
        )

    rows = [
        f"{terms()} {rng.choice(('>=', '>=', '>=', '<=', '='))} {rng.randint(-3, 2)} ;\n"
        for _ in range(rng.randint(1, 4))
    ]
    objective = f"{rng.choice(('min', 'min', 'max'))}: {terms()} ;\n" * (rng.random() < 0.6)
    return f"* #variable= {count} #constraint= {len(rows)}\n{objective}{''.join(rows)}"


def random_wbo(rng: Random) -> str:
    head, *rows = (line for line in random_opb(rng).splitlines() if not line.startswith("m"))
    marked = [f"[{rng.randint(1, 5)}] " * (rng.random() < 0.7) + row for row in rows]
    return "\n".join([head, f"soft: {rng.choice(('', rng.randint(1, 8)))} ;", *marked, ""])
