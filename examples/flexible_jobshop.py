"""Each operation runs on one of several machines. Finish soonest, and then use the least time."""

import veridic

# For each job, its operations in order: the time that each takes, by machine.
JOBS = [
    [{"lathe": 3, "mill": 5}, {"mill": 2, "drill": 4}, {"lathe": 2, "drill": 3}],
    [{"lathe": 2, "drill": 3}, {"mill": 6}, {"lathe": 4, "mill": 1}],
    [{"drill": 2, "mill": 1}, {"lathe": 3, "drill": 4}, {"mill": 3, "drill": 2}],
]
HORIZON = sum(max(times.values()) for job in JOBS for times in job)

m = veridic.Model()
machines, ends, busy = {}, [], 0
for j, job in enumerate(JOBS):
    ready = 0
    for k, times in enumerate(job):
        start = m.int(0, HORIZON, f"job {j}, step {k}")
        chosen = {machine: m.bool() for machine in times}
        m.add([sum(chosen.values()) == 1, start >= ready])
        for machine, time in times.items():
            machines.setdefault(machine, {})[j, k] = m.interval(start, time, chosen[machine])
        length = sum(time * chosen[machine] for machine, time in times.items())
        ready, busy = start + length, busy + length
    ends.append(ready)
for machine, tasks in machines.items():
    m.no_overlap(tasks.values(), name=machine)
m.minimize([m.max(ends), busy])

result = veridic.certify(m, bundle="jobshop.zip")  # `veridic report jobshop.zip` draws it
print(result.status, "makespan and machine time:", result.levels, "verified:", result.verified)
for machine, tasks in machines.items():
    print(
        f"  {machine:5}", sorted((span, step) for step, span in result.value(tasks).items() if span)
    )
