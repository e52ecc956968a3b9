"""Larger CNFs: random 3-SAT, and the pigeonhole formula."""

from itertools import combinations

from veridic.generators.boolean import clauses, cnf


def pigeonhole(holes):
    seats = [[p * holes + h + 1 for h in range(holes)] for p in range(holes + 1)]
    apart = [[-p[h], -q[h]] for p, q in combinations(seats, 2) for h in range(holes)]
    return cnf(holes * (holes + 1), seats + apart)


def three_sat(rng, variables, ratio):
    return cnf(variables, clauses(rng, variables, int(ratio * variables), (3,)))
