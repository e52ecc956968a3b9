"""CP-SAT's models mean to Veridic what they mean to CP-SAT."""

import sys
import zipfile

import pytest
from hypothesis import given, settings

import veridic
from support.commands import ROOT, ask, rngs, run, script
from support.oracle import write
from veridic.generators.cpsat import KINDS

cp_model = pytest.importorskip(
    "ortools.sat.python.cp_model", reason="needs ortools: pip install '.[dev]'"
)
models = pytest.importorskip("support.cpsat_models")
cpsat = pytest.importorskip("veridic.cpsat")


def test_every_constraint_is_drawn():
    fields = models.cp_model_pb2.ConstraintProto.DESCRIPTOR.oneofs_by_name["constraint"].fields
    assert {field.name for field in fields} == {*KINDS, "dummy_constraint"}


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=12)
@given(rngs)
def test_against_cpsat(kind, rng):
    models.agree_with_cpsat(rng, kind)


def budget(most=7):
    m = cp_model.CpModel()
    x, y = m.new_int_var(0, 9, "bread & butter"), m.new_int_var(0, 9, "y")
    m.add(x + 2 * y <= most).with_name("budget")
    m.add(y >= 1)
    m.add_hint(x, 1)
    m.add_hint(y, 2)
    m.maximize(1.5 * x + y)
    return m


def test_names_hints_and_bundles(here):
    seen = []
    result = cpsat.certify(budget(), bundle="b.zip", on_solution=lambda s, _: seen.append(dict(s)))
    assert (result.objective, result.solution) == (8.5, {"bread & butter": 5, "y": 1})
    assert seen[0] == {"bread & butter": 1, "y": 2}
    assert veridic.check("b.zip").solution == result.solution


@pytest.mark.parametrize("name", ["m.pb", "m.pb.txt"])
def test_the_commands_read_exported_files(here, name):
    budget().export_to_file(name)
    run("solve", name, "--proof", "out.pbp")
    assert ask("check", "out.pbp", "--model", name)["objective"] == 8.5
    budget(1).export_to_file(name)
    members = [(one["file"], one["id"], one["text"]) for one in ask("core", name)["core"]]
    assert members == [
        (name, "budget", "constraint 0 (linear): bread & butter + 2 · y ≤ 1"),
        (name, None, "constraint 1 (linear): y ≥ 1"),
    ]


def test_bad_files_are_refused(here):
    assert (
        "m.pb.txt:2:" in ask("solve", write(here / "m.pb.txt", "\nvariablez {}"), code=2)["error"]
    )
    write(here / "m.pb.txt", "constraints { bool_or { literals: 3 } }")
    assert (
        "constraint 0 (bool_or): there is no variable 3"
        in ask("solve", "m.pb.txt", code=2)["error"]
    )
    (here / "m.pb").write_bytes(b"\xf8\x07\x01")
    assert "does not know" in ask("solve", "m.pb", code=2)["error"]


def test_a_finished_solver_is_audited():
    solver = cp_model.CpSolver()
    solver.solve(budget())
    assert cpsat.audit(budget(), solver)["verdict"] == "confirmed"
    assert cpsat.audit(budget(8), solver)["verdict"] == "refuted"
    assert cpsat.audit(budget(6), solver)["violated"][0]["id"] == "budget"
    solver.solve(budget(1))
    assert [cpsat.audit(budget(k), solver)["verdict"] for k in (1, 2)] == ["confirmed", "refuted"]


def test_the_value_of_a_variable_a_literal_and_a_sum():
    m = cp_model.CpModel()
    x, y, b = m.new_int_var(3, 3, "v"), m.new_int_var(5, 5, "v"), m.new_bool_var("")
    m.add_bool_or([~b])
    assert cpsat.certify(m).value([x, y, b, ~b, 2 * x - y + 1]) == [3, 5, 0, 1, 2]


@pytest.mark.parametrize("name", ["m.pb", "m.pb.txt"])
def test_an_empty_file_is_no_model(here, name):
    assert name in ask("certify", write(here / name, ""), code=2)["error"]


@pytest.mark.parametrize("name", ["m.pb", "m.pb.txt"])
def test_what_is_written_is_a_model_of_cpsat(here, name):
    budget(1).export_to_file(name)
    other = "sh -c 'cp $0 seen-$(basename $0); exit 7' {}"
    suffix = name[1:]
    shrunk = ask("shrink", name, "--solver", other)
    assert (shrunk["after"], shrunk["output"].endswith(suffix)) == (0, True)
    assert [path.name.endswith(suffix) for path in here.glob("seen-*")] == [True]
    run("core", name, "--minimal", "-o", f"core{suffix}")
    run("repair", name, "-o", f"repaired{suffix}")
    paths = shrunk["output"], f"core{suffix}", f"repaired{suffix}"
    assert [veridic.certify(path).status for path in paths] == ["OPTIMUM", "UNSAT", "OPTIMUM"]


@pytest.mark.parametrize(("name", "member"), [("m.pb", "model.pb"), ("m.pb.txt", "model.pbtxt")])
def test_a_bundle_holds_the_users_own_file(here, name, member):
    budget().export_to_file(name)
    veridic.certify(name, bundle="b.zip")
    assert zipfile.ZipFile("b.zip").read(member) == (here / name).read_bytes()
    budget().export_to_file("same.pb")
    budget(8).export_to_file("other.pb")
    assert [veridic.check("b.zip", model=x).verified for x in ("same.pb", "other.pb")] == [
        True,
        False,
    ]


def test_optional_intervals_make_one_kernel_constraint(here):
    m = cp_model.CpModel()
    parts = [(m.new_int_var(0, 10**9, ""), k % 3, m.new_bool_var(""), "") for k in range(2000)]
    m.add_no_overlap([m.new_optional_fixed_size_interval_var(*one) for one in parts])
    m.export_to_file("m.pb")
    assert [c["kind"] for c in ask("kernel", "m.pb")["constraints"]] == ["NoOverlap"]


def test_a_stored_proof_checks_against_the_users_own_file():
    stored = ROOT / "tests" / "stored" / "v2"
    result = veridic.check(stored / "cpsat.zip", model=stored / "cpsat.pb.txt")
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 5)


def _crates():
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    crates, vans = model.new_int_var(0, 9, "crates"), model.new_int_var(0, 2, "vans")
    model.add(crates <= 3 * vans).with_name("room")
    model.add(crates != 4).with_name("unlucky")
    model.maximize(crates)
    return model, crates, vans


def test_questions_in_the_models_own_names(here):
    model, crates, vans = _crates()
    assert veridic.cpsat.values(model, choices={vans: 1}).values["crates"] == [0, 1, 2, 3]
    assert (
        "crates \N{MINUS SIGN} 3 · vans ≤ 0" in veridic.certify(model).report("a.html").read_text()
    )
    model.add(crates >= 7).with_name("order")
    clash = veridic.cpsat.core(model, minimal=True).core
    assert [(c["id"], c["text"]) for c in clash][1:] == [
        ("order", "constraint 2 (linear): crates ≥ 7")
    ]
    repaired = veridic.cpsat.repair(model, keep=["order"])
    assert ([c["id"] for c in repaired.dropped], repaired.value(crates) >= 7) == (["room"], True)


def test_a_saved_response_is_audited(here):
    from google.protobuf import text_format
    from ortools.sat import cp_model_pb2
    from ortools.sat.python import cp_model

    model, solver = _crates()[0], cp_model.CpSolver()
    model.export_to_file("m.pb")
    solver.solve(model)
    response = text_format.Parse(str(solver.response_proto), cp_model_pb2.CpSolverResponse())
    for crates, bound, code in ((6, 6, 0), (5, 6, 0), (5, 5, 1), (7, 7, 1)):
        response.solution[0] = crates
        response.objective_value, response.best_objective_bound = crates, bound
        (here / "said.pb").write_bytes(response.SerializeToString())
        (here / "said.txt").write_text(str(response))
        for name in ("said.pb", "said.txt"):
            assert (
                ask("audit", "m.pb", "--claim", name, code=code)["verdict"]
                == ("confirmed", "refuted")[code]
            )


def test_a_solver_of_its_files_is_fuzzed_and_shrunk(here):
    honest = f"{sys.executable} run_cpsat.py {{}}"
    options = ["--format", "cpsat", "--constraints", "linear", "--models", 3]
    assert ask("fuzz", "--solver", honest, *options, "--output", "a")["outcomes"] == {"right": 3}
    liar = script(here / "liar", "print('status: INFEASIBLE')")
    found = ask("fuzz", "--solver", f"{liar} {{}}", *options, "--output", "b", code=1)["findings"]
    assert found[0]["fault"] == "wrong"
    _crates()[0].export_to_file("m.pb")
    assert ask("shrink", "m.pb", "--solver", f"{liar} {{}}")["after"] == 0
