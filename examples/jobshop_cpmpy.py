"""A job shop in CPMpy, solved and certified. Needs the `cpmpy` extra."""

import cpmpy as cp

import veridic
import veridic.cpmpy  # registers the solver

# Each job is its tasks in order: a machine and a duration.
JOBS = [[(0, 3), (1, 2), (2, 2)], [(0, 2), (2, 1), (1, 4)], [(1, 4), (2, 3)]]

makespan = cp.intvar(0, 30)
model = cp.Model(minimize=makespan)
machines = [[], [], []]
for job in JOBS:
    end = 0
    for machine, duration in job:
        start = cp.intvar(0, 30)
        model += start >= end
        end = start + duration
        machines[machine].append((start, duration))
    model += end <= makespan
for tasks in machines:
    model += cp.NoOverlap([start for start, _ in tasks], [duration for _, duration in tasks])

model.solve(solver="veridic", proof="jobshop.pbp")
print("makespan", makespan.value())
print("verified", veridic.check("jobshop.pbp").verified)
