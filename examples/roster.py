"""A fortnight's roster from three CSV files: certified, questioned, and written up."""

from pathlib import Path

import pandas

import veridic

WARD = Path(__file__).with_name("ward")
staff = pandas.read_csv(WARD / "staff.csv", index_col="nurse")
demand = pandas.read_csv(WARD / "demand.csv", index_col="day")
wishes = pandas.read_csv(WARD / "wishes.csv")

m = veridic.Model("Ward roster", "Who works which shift this fortnight, at the least cost.")
works = m.bools((staff.index, demand.index, demand.columns), "works")
on_duty = works.sum(axis=2)
m.add(works.sum(axis=0) >= demand, "cover")
m.add(on_duty <= 1, "one shift a day")
m.add(on_duty.sum(axis=1) <= staff["most shifts"], "contract")
m.add((works[:, :, "early"] * staff["senior"]).sum(axis=0) >= 1, "senior in the morning")
m.add(works[:, :, "night"].sum(axis=1) <= 3, "few nights")
days = list(demand.index)
for k, day in enumerate(days):
    if k:
        after_night = works[:, days[k - 1], "night"] + works[:, day, ["early", "late"]].sum(axis=1)
        m.add(after_night <= 1, f"rest after a night[{day}]")
    if k >= 4:
        m.add(on_duty[:, k - 4 : k + 1].sum(axis=1) <= 4, f"at most four days running[{day}]")
    if day.startswith("Sun"):
        m.add(on_duty[:, days[k - 1]] == on_duty[:, day], f"whole weekends[{day}]")
for nurse, day, weight in wishes.itertuples(index=False):
    m.add(on_duty[nurse, day] == 0, f"day off[{nurse}][{day}]", soft=weight)
m.minimize({"pay": (on_duty * staff["pay"]).sum()})

if __name__ == "__main__":
    session = veridic.Session(m)
    plan = session.certify(bundle="roster.zip")
    plan.report("roster.html")
    print(plan.status, plan.objective, "verified:", plan.verified)
    print(plan.value(on_duty))
    print("Ada on the first night costs", session.why_not(works["Ada", "Mon 1", "night"]).cost)
    seniors_away = on_duty[staff["senior"] == 1, "Tue 2"] == 0
    print("No senior on Tue 2:", [rule["id"] for rule in session.why_not(seniors_away).rules])
