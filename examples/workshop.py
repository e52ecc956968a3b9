"""A workshop with a choice of machines, set-up times between colours, and a lunch break."""

import veridic

# For each order, its colour, when it is due, and the minutes of each step by machine.
ORDERS = {
    "Gate": ("black", 330, [{"saw": 50, "laser": 30}, {"bay": 60}, {"booth": 45}]),
    "Rack": ("white", 200, [{"saw": 35, "laser": 25}, {"bay": 40}, {"booth": 30}]),
    "Bench": ("red", 400, [{"saw": 60, "laser": 40}, {"bay": 55}, {"booth": 50}]),
    "Frame": ("white", 300, [{"saw": 45}, {"bay": 35}, {"booth": 40}]),
    "Stairs": ("black", 420, [{"laser": 70}, {"bay": 75}, {"booth": 60}]),
}
CLEANING = {  # of the booth, from one colour to the next
    "white": {"white": 0, "red": 10, "black": 10},
    "red": {"white": 25, "red": 0, "black": 10},
    "black": {"white": 40, "red": 25, "black": 0},
}
STEPS, LUNCH = ["cut", "weld", "paint"], [(240, 270)]

m = veridic.Model("Workshop plan", "Five orders, in minutes from the start of the day.")
starts = m.ints((ORDERS, STEPS), 0, 600, "start")
tasks, machines, ends = {}, {}, {}
for order, (_, due, steps) in ORDERS.items():
    for step, minutes in zip(STEPS, steps, strict=True):
        task = tasks[order, step] = m.alternatives(starts[order, step], minutes, f"{order}, {step}")
        m.add(task.start >= ends.get(order, 0), f"steps in turn[{order}][{step}]")
        ends[order] = task.end
        for machine, part in task.on.items():
            machines.setdefault(machine, {})[order] = part
    m.add(ends[order] <= due, f"on time[{order}]", soft=30)
colours = {order: colour for order, (colour, _, _) in ORDERS.items()}
for machine, parts in machines.items():
    cleaning = {"setups": CLEANING, "kinds": colours} if machine == "booth" else {}
    m.no_overlap(parts, name=machine, **cleaning)
m.calendar(machines["bay"], LUNCH, "no welding at lunch")
m.minimize({"end of the day": m.max(ends)})

plan = veridic.certify(m, bundle="workshop.zip")
plan.report("workshop.html")
print(plan.status, plan.objective, "verified:", plan.verified, "late:", plan.broken)
for key, task in tasks.items():
    print(*key, plan.value(task.machine), *plan.value(task))
