"""Models of our own that take some search."""

import random
from itertools import combinations

import veridic

TRIANGLES = [(3 * k + a, 3 * k + (a + 1) % 3) for k in range(40) for a in range(3)]


def queens(n):
    m = veridic.Model()
    q = [m.int(0, n - 1, f"q{i}") for i in range(n)]
    for sign, name in enumerate(("rising", "columns", "falling"), -1):
        m.all_different([x + sign * i for i, x in enumerate(q)], name)
    return m


def golomb(marks):
    m = veridic.Model()
    x = [m.int(0, marks**2, f"x{i}") for i in range(marks)]
    m.add(x[0] == 0)
    for i in range(1, marks):
        m.add(x[i - 1] < x[i])
    m.all_different([b - a for a, b in combinations(x, 2)], "distances")
    m.minimize(x[-1])
    return m


def colouring(nodes, density, colours, seed=0):
    m, rng = veridic.Model(), random.Random(seed)
    x = [m.int(1, colours, f"x{i}") for i in range(nodes)]
    for a, b in combinations(x, 2):
        if rng.random() < density:
            m.add(a != b)
    return m


def knapsack(items, seed=0):
    m, rng = veridic.Model(), random.Random(seed)
    take = [m.bool(f"take{i}") for i in range(items)]
    weights = [rng.randint(100, 999) for _ in take]
    m.add(sum(w * x for w, x in zip(weights, take, strict=True)) <= sum(weights) // 2, "weight")
    m.maximize(sum((w + rng.randint(0, 60)) * x for w, x in zip(weights, take, strict=True)))
    return m


def project(tasks, scale=1, seed=0):
    """Resource-constrained project scheduling, with every duration multiplied by `scale`."""
    m, rng = veridic.Model(), random.Random(seed)
    lengths = [rng.randint(1, 10) * scale for _ in range(tasks)]
    starts = [m.int(0, sum(lengths), f"s{i}") for i in range(tasks)]
    finish = m.int(0, sum(lengths), "finish")
    for i, start in enumerate(starts):
        for later in rng.sample([*starts[i + 1 : i + 9], finish], min(2, tasks - i)):
            m.add(start + lengths[i] <= later)
        m.add(start + lengths[i] <= finish)
    for k in range(4):
        heights = [rng.randint(1, 10) * (rng.random() < 0.5) for _ in starts]
        m.cumulative(starts, lengths, heights, 16, f"resource{k}")
    m.minimize(finish)
    return m


def tour(cities, seed=0):
    m, rng = veridic.Model(), random.Random(seed)
    places = [(rng.randint(0, 30), rng.randint(0, 30)) for _ in range(cities)]
    after = [m.int(0, cities - 1, f"after{i}") for i in range(cities)]
    legs = [m.int(0, 60, f"leg{i}") for i in range(cities)]
    for i, (x, y) in enumerate(places):
        m.element([abs(x - a) + abs(y - b) for a, b in places], after[i], legs[i])
    m.circuit(after, "tour")
    m.minimize(sum(legs))
    return m


def post_tables(m, variables, count, rows):
    rng = random.Random(0)
    x = [m.int(0, 4, f"x{i}") for i in range(variables)]
    for k in range(count):
        m.table(rng.sample(x, 4), [rng.choices(range(5), k=4) for _ in range(rows)], f"table{k}")
    return x


def tables(variables, count, rows):
    m = veridic.Model()
    post_tables(m, variables, count, rows)
    return m


def creeping(width=10**10, count=2):
    """Without presolve, bounds chase each other through a huge range, one value at a time."""
    m = veridic.Model()
    top, items = m.int(0, width, "top"), [m.int(0, width) for _ in range(count)]
    m.add(m.max(items) == top)
    for item in items:
        m.add(item < top)
    return m


def creeping_product():
    """The same, through a product, which no sum of rows stops."""
    m = veridic.Model()
    x, factor = m.int(0, 10**10), m.int(1, 3)
    m.add(x * factor < x)
    return m


def exact_fit():
    """The best load uses the last unit of weight."""
    m = veridic.Model()
    a, b, c = (m.int(0, 3, name) for name in "abc")
    m.add(3 * a + 5 * b + 7 * c <= 22, "weight")
    m.maximize(4 * a + 7 * b + 10 * c)
    return m


def costas(n):
    m = veridic.Model()
    x = [m.int(0, n - 1) for _ in range(n)]
    m.all_different(x)
    for gap in range(1, n - 1):
        m.all_different([x[i] - x[i + gap] for i in range(n - gap)])
    return m


def facilities(sites, clients, seed=0):
    m, rng = veridic.Model(), random.Random(seed)
    opened = [m.bool() for _ in range(sites)]
    cost = sum(rng.randint(80, 200) * site for site in opened)
    for _ in range(clients):
        served = [m.bool() for _ in opened]
        m.add(sum(served) == 1)
        for link, site in zip(served, opened, strict=True):
            m.add(link <= site)
            cost += rng.randint(1, 99) * link
    m.minimize(cost)
    return m


def assignment(n, seed=0):
    m, rng = veridic.Model(), random.Random(seed)
    jobs, costs = ([m.int(0, most) for _ in range(n)] for most in (n - 1, 99))
    m.all_different(jobs)
    for job, cost in zip(jobs, costs, strict=True):
        m.element([rng.randint(1, 99) for _ in jobs], job, cost)
    m.minimize(sum(costs))
    return m


def independent_set(nodes, edges):
    m = veridic.Model()
    chosen = [m.bool() for _ in range(nodes)]
    for a, b in edges:
        m.add(~chosen[a] | ~chosen[b])
    m.maximize(sum(chosen))
    return m


def job_shop(jobs, machines, seed=0):
    rng, m = random.Random(seed), veridic.Model()
    lengths = [[rng.randint(1, 99) for _ in range(machines)] for _ in range(jobs)]
    horizon = sum(map(sum, lengths))
    end, on = m.int(0, horizon, "end"), [[] for _ in range(machines)]
    for job, own in enumerate(lengths):
        starts = m.ints(machines, 0, horizon, f"job{job}")
        for k, machine in enumerate(rng.sample(range(machines), machines)):
            m.add(starts[k] + own[k] <= [*starts, end][k + 1])
            on[machine].append((starts[k], own[k]))
    for tasks in on:
        m.no_overlap(*zip(*tasks, strict=True))
    m.minimize(end)
    return m


def roster(staff, days, seed=0, numbered=False):
    """Two shifts, with soft cover. If `numbered`, a day is one variable, and shifts are counted."""
    rng, m, costs = random.Random(seed), veridic.Model(), []
    if numbered:
        taken = [[[x == s for s in (1, 2)] for x in m.ints(days, 0, 2)] for _ in range(staff)]
    else:
        taken = [[list(m.bools(2)) for _ in range(days)] for _ in range(staff)]
    for own in taken:
        totals = m.ints(2, 0, days)
        m.add([sum(day[s] for day in own) == totals[s] for s in range(2)])
        m.add([4 * totals[0] + 5 * totals[1] >= 2 * days, totals[0] + totals[1] <= 2 * days // 3])
        m.add([sum(own[d]) <= 1 for d in range(days)])
        m.add([own[d - 1][1] + own[d][0] <= 1 for d in range(1, days)])
        m.add([sum(own[d]) <= sum(own[d - 1] + own[d + 1]) for d in range(1, days - 1)])
        m.add(sum(own[rng.randrange(days)]) == 0)
        costs += [rng.randint(1, 4) * rng.choice(rng.choice(own)) for _ in range(4)]
    for d in range(days):
        for s in range(2):
            short = m.int(0, staff)
            m.add(sum(own[d][s] for own in taken) + short >= rng.randint(staff // 5, staff // 2))
            costs.append(20 * short)
    m.minimize(sum(costs))
    return m
