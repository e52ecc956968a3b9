"""Three vans of limited capacity leave a depot and serve nine shops, at the least cost."""

import math
from decimal import Decimal

import veridic

PLACES = [
    (30, 30),
    (5, 8),
    (12, 50),
    (48, 55),
    (55, 20),
    (40, 4),
    (8, 28),
    (28, 58),
    (60, 42),
    (22, 12),
]
DEMANDS = [0, 4, 3, 5, 2, 4, 3, 2, 4, 3]
distances = [[round(math.dist(a, b)) for b in PLACES] for a in PLACES]

m = veridic.Model()
routes = m.routes(len(PLACES), vehicles=3)
routes.limit(DEMANDS, capacity=12)
kilometres = routes.cost(distances)
m.minimize(Decimal("0.85") * kilometres)

result = veridic.certify(m, gap=0.01, time_limit=60)
print("cost", result.objective, "and no less than", result.bound, "verified:", result.verified)
print(result.value(kilometres), "km:", result.value(routes))
