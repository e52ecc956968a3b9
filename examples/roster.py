"""A week's roster: from no solution, to the clash, a repair, a certified plan, and a new plan."""

import veridic

NURSES = ["Ada", "Ben", "Cleo", "Dev", "Eli"]
DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


def roster(leave):
    m = veridic.Model()
    works = m.bools((len(NURSES), len(DAYS)), "works")
    for d, day in enumerate(DAYS):
        m.add(sum(row[d] for row in works) >= 3, f"cover[{day}]")
    for nurse, row in zip(NURSES, works, strict=True):
        m.add(sum(row) <= 5, f"contract[{nurse}]")
        m.add(row[5] == row[6], f"whole weekend for {nurse}", soft=3)
    for nurse, day in leave:
        m.add(~works[NURSES.index(nurse)][DAYS.index(day)], f"{nurse} is away on {day}")
    m.minimize(sum(map(sum, works)))
    return m, works


leave = [("Ada", "Wed"), ("Ben", "Wed"), ("Cleo", "Wed"), ("Dev", "Sat"), ("Eli", "Sun")]
m, works = roster(leave)
print("As asked:", veridic.certify(m).status)

rules = ["cover", "contract"]
clash = veridic.core(m, minimal=True, keep=rules)
print("The clash:", [member["id"] for member in clash.core])

repair = veridic.repair(m, keep=rules)
dropped = [member["id"] for member in repair.dropped]
print("Drop:", dropped, "and no fewer will do:", repair.verified)

leave = [(nurse, day) for nurse, day in leave if f"{nurse} is away on {day}" not in dropped]
m, works = roster(leave)
plan = veridic.certify(m, bundle="roster.zip")
print("The plan:", plan.status, plan.objective, "verified:", plan.verified, "broken:", plan.broken)
for nurse, row in zip(NURSES, plan.value(works), strict=True):
    print(f"  {nurse:5}", *(day if on else " - " for day, on in zip(DAYS, row, strict=True)))

# Someone who works on Monday falls ill. The old plan no longer holds, but it guides the search.
ill = next(nurse for nurse, row in zip(NURSES, works, strict=True) if plan.value(row[0]))
m, works = roster([*leave, (ill, "Mon")])
again = veridic.certify(m, hint=plan)
print("Warning:", again.warning)
print("The new plan:", again.status, again.objective, "verified:", again.verified)
