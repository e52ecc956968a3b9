"""A morning's deliveries: vehicles that differ, time windows, and a stop that may wait a day."""

import math

import veridic

# For each place: where it is, its crates, and the minutes from and until which it is open.
PLACES = {
    "Depot": ((30, 30), 0, 0, 300),
    "Bakery": ((5, 8), 4, 30, 80),
    "School": ((12, 50), 3, 60, 120),
    "Hotel": ((48, 55), 5, 0, 70),
    "Clinic": ((55, 20), 2, 90, 150),
    "Market": ((40, 4), 4, 0, 200),
    "Library": ((8, 28), 3, 40, 160),
    "Harbour": ((28, 58), 2, 100, 180),
    "Station": ((60, 42), 4, 50, 130),
    "Farm": ((85, 75), 1, 0, 240),
}
CRATES, HIRE = {"Van": 10, "Truck": 18, "Car": 5}, {"Van": 40, "Truck": 70, "Car": 25}
points, crates, opens, closes = ({name: row[k] for name, row in PLACES.items()} for k in range(4))
minutes = {a: {b: round(math.dist(points[a], points[b])) for b in PLACES} for a in PLACES}

m = veridic.Model("Morning deliveries", "Driving costs 0.85 a minute. Unloading takes ten minutes.")
routes = m.routes(PLACES, CRATES, "Deliveries", optional=["Farm"], points=points)
routes.limit(crates, CRATES, "crates")
times = routes.time_windows(minutes, opens, closes, service=10, name="opening hours")
routes.allow("Clinic", ["Van", "Car"], "narrow lane")
costs = {"driving": 0.85 * routes.cost(minutes), "hire": routes.used @ HIRE}
m.minimize(costs | {"stops put off": routes.penalty({"Farm": 50})})

plan = veridic.certify(m, bundle="fleet.zip")
plan.report("fleet.html")
print(plan.status, plan.objective, "verified:", plan.verified)
for vehicle, stops in plan.value(routes).items():
    print(vehicle, [(stop, plan.value(times[stop])) for stop in stops])
