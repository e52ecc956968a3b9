"""Which depots should open, and which serves each shop? Saves the model as facilities.xml."""

import math
import random

import veridic

rng = random.Random(1)
depots, shops = ([(rng.randint(0, 99), rng.randint(0, 99)) for _ in range(n)] for n in (15, 50))
demands = [rng.randint(5, 35) for _ in shops]

m = veridic.Model()
opened = [m.bool(f"open{d}") for d in range(len(depots))]
serves = [[m.bool(f"depot{d}_shop{s}") for s in range(len(shops))] for d in range(len(depots))]
cost = sum(rng.randint(150, 300) * depot for depot in opened)
for s, shop in enumerate(shops):
    m.add(sum(row[s] for row in serves) == 1, f"shop {s} is served")
    for d, depot in enumerate(depots):
        m.add(serves[d][s] <= opened[d])
        cost += round(math.dist(depot, shop)) * serves[d][s]
for d, row in enumerate(serves):
    load = sum(demand * link for demand, link in zip(demands, row, strict=True))
    m.add(load <= 300 * opened[d], f"capacity of depot {d}")
m.minimize(cost)
m.save("facilities.xml")
