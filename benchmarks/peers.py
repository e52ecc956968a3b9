"""Gives CP-SAT, HiGHS and Z3 a command line that speaks like a competition's solver."""

import sys


def cpsat(path: str, seconds: float, gap: float) -> str:
    """XCSP3, as CPMpy states it."""
    sys.argv[1:] = ["-nocompile"]  # PyCSP3 reads the arguments on import
    from cpmpy.tools.io.xcsp3 import load_xcsp3

    model = load_xcsp3(path)
    model.solve("ortools", seconds, num_workers=1, relative_gap_limit=gap)
    names = {
        "OPTIMAL": "OPTIMUM FOUND",
        "FEASIBLE": "SATISFIABLE",
        "UNSATISFIABLE": "UNSATISFIABLE",
    }
    if model.has_objective() and model.objective_value() is not None:
        print("o", model.objective_value())
    return names.get(model.status().exitstatus.name, "UNKNOWN")


def highs(path: str, seconds: float, gap: float) -> str:
    import highspy

    solver = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "time_limit": seconds, "mip_rel_gap": gap}
    for name, value in options.items():
        solver.setOptionValue(name, value)
    solver.readModel(path)
    solver.run()
    found = solver.getSolution().value_valid
    if found:
        print("o", solver.getObjectiveValue())
    names = {"kOptimal": "OPTIMUM FOUND", "kInfeasible": "UNSATISFIABLE"}
    return names.get(solver.getModelStatus().name, "SATISFIABLE" if found else "UNKNOWN")


def z3(path: str, seconds: float, gap: float) -> str:
    import z3 as library

    solver = library.Solver()
    solver.set("timeout", int(1000 * seconds))
    solver.from_file(path)
    return {"sat": "SATISFIABLE", "unsat": "UNSATISFIABLE"}.get(str(solver.check()), "UNKNOWN")


if __name__ == "__main__":
    name, model, seconds, gap = sys.argv[1:]
    print("s", {"cpsat": cpsat, "highs": highs, "z3": z3}[name](model, float(seconds), float(gap)))
