"""The planners' examples. Plain code checks each answer, and another method its optimum."""

import csv
import runpy
from itertools import pairwise, permutations, product

import veridic
from support.commands import needs_module


def ran(here, name):
    assert len((here / f"{name}.py").read_text().splitlines()) < 60
    found = runpy.run_path(str(here / f"{name}.py"), run_name="__main__")
    plan, checked = found["plan"], veridic.check(f"{name}.zip")
    assert (checked.status, checked.objective) == ("OPTIMUM", plan.objective)
    assert f"veridic check {name}.zip" in (here / f"{name}.html").read_text()
    return found, plan


@needs_module("pandas")
@needs_module("ortools")
def test_the_roster(here, capsys):
    from ortools.sat.python import cp_model

    _, plan = ran(here, "roster")
    staff, demand, wishes = (
        list(csv.DictReader((here / "ward" / f"{name}.csv").read_text().splitlines()))
        for name in ("staff", "demand", "wishes")
    )
    days, shifts = [row["day"] for row in demand], ("early", "late", "night")
    cells = list(product([row["nurse"] for row in staff], days, shifts))

    def rules_and_cost(x):
        """In half units. It takes numbers as well as CP-SAT's variables."""
        on = {(n, d): sum(x[n, d, s] for s in shifts) for n, d, _ in cells}
        rules = [duty <= 1 for duty in on.values()]
        for row, s in product(demand, shifts):
            rules.append(sum(x[one["nurse"], row["day"], s] for one in staff) >= int(row[s]))
        rules += [
            sum(x[one["nurse"], d, "early"] * int(one["senior"]) for one in staff) >= 1
            for d in days
        ]
        cost = sum(2 * int(row["weight"]) * on[row["nurse"], row["day"]] for row in wishes)
        for row in staff:
            n, duties = row["nurse"], [on[row["nurse"], d] for d in days]
            rules += [
                sum(duties) <= int(row["most shifts"]),
                sum(x[n, d, "night"] for d in days) <= 3,
            ]
            rules += [
                x[n, a, "night"] + x[n, b, "early"] + x[n, b, "late"] <= 1
                for a, b in pairwise(days)
            ]
            rules += [sum(duties[k : k + 5]) <= 4 for k in range(10)]
            rules += [duties[5] == duties[6], duties[12] == duties[13]]
            cost += int(2 * float(row["pay"])) * sum(duties)
        return rules, cost

    rules, cost = rules_and_cost(
        {cell: plan.solution["works[{}][{}][{}]".format(*cell)] for cell in cells}
    )
    assert all(rules) and cost == 2 * plan.objective
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    rules, goal = rules_and_cost({cell: model.new_bool_var("") for cell in cells})
    for rule in rules:
        model.add(rule)
    model.minimize(goal)
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    assert (solver.solve(model), solver.objective_value) == (cp_model.OPTIMAL, cost)
    assert "No senior on Tue 2: ['senior in the morning[Tue 2]'" in capsys.readouterr().out


def test_the_workshop(here):
    found, plan = ran(here, "workshop")
    orders, cleaning, (shut, opened) = found["ORDERS"], found["CLEANING"], found["LUNCH"][0]

    def lateness(ends):
        return max(ends.values()) + 30 * sum(ends[x] > orders[x][1] for x in orders)

    spans, ends = {}, {}
    for (order, step), task in found["tasks"].items():
        (start, end), machine = plan.value(task), plan.value(task.machine)
        assert end - start == orders[order][2][found["STEPS"].index(step)][machine]
        assert start >= ends.get(order, 0) and (machine != "bay" or end <= shut or start >= opened)
        spans.setdefault(machine, []).append((start, end, orders[order][0]))
        ends[order] = end
    for machine, own in spans.items():
        for a, b in pairwise(sorted(own)):
            assert a[1] + cleaning[a[2]][b[2]] * (machine == "booth") <= b[0]
    assert lateness(ends) == plan.objective

    def welded(order, cutters):
        """Each cutter may as well keep the order of the one bay."""
        free, done = dict.fromkeys(("saw", "laser", "bay"), 0), {}
        for x, cutter in zip(order, cutters, strict=True):
            free[cutter] += orders[x][2][0][cutter]
            start, minutes = max(free[cutter], free["bay"]), orders[x][2][1]["bay"]
            free["bay"] = done[x] = minutes + (
                start if start + minutes <= shut else max(start, opened)
            )
        return tuple(sorted(done.items()))

    def painted(done, order):
        time, colour, ends = 0, orders[order[0]][0], {}
        for x in order:
            time = max(time + cleaning[colour][orders[x][0]], done[x]) + orders[x][2][2]["booth"]
            colour, ends[x] = orders[x][0], time
        return lateness(ends)

    ready = {
        welded(p, c) for p in permutations(orders) for c in product(*[orders[x][2][0] for x in p])
    }
    assert (
        min(painted(dict(done), p) for done in ready for p in permutations(orders))
        == plan.objective
    )


def test_the_fleet(here):
    found, plan = ran(here, "fleet")
    places, minutes, rooms = found["PLACES"], found["minutes"], found["CRATES"]

    def routes(vehicle, route=(), time=0, load=0):
        """Each that is in time, with its cost in twentieths."""
        last = route[-1] if route else "Depot"
        if time + minutes[last]["Depot"] <= places["Depot"][3]:
            legs = sum(minutes[a][b] for a, b in pairwise(("Depot", *route, "Depot")))
            yield route, 17 * legs + 20 * found["HIRE"][vehicle] * bool(route)
        for stop in places.keys() - {"Depot", *route, "Clinic" * (vehicle == "Truck")}:
            _, crates, opens, closes = places[stop]
            begins = max(time + minutes[last][stop], opens)
            if begins <= closes and load + crates <= rooms[vehicle]:
                yield from routes(vehicle, (*route, stop), begins + 10, load + crates)

    costs = {vehicle: dict(routes(vehicle)) for vehicle in rooms}
    own, least = plan.value(found["routes"]), {frozenset(): 0}
    for vehicle in rooms:
        before, least = least, {}
        for (served, cost), (route, more) in product(before.items(), costs[vehicle].items()):
            if served.isdisjoint(route):
                least[served.union(route)] = min(cost + more, least.get(served.union(route), 10**9))
    stops, visited = frozenset(places) - {"Depot"}, [x for route in own.values() for x in route]
    total = sum(costs[v][tuple(route)] for v, route in own.items()) + 1000 * ("Farm" not in visited)
    assert sorted({*visited, "Farm"}) == sorted(stops) and len(set(visited)) == len(visited)
    assert total / 20 == plan.objective
    assert total == min(least.get(stops, 10**9), least[stops - {"Farm"}] + 1000)
