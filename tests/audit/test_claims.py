"""`audit --claim` and `shrink`, on what other solvers print."""

import re
import shlex

import pytest

import veridic
from support import peers, problems
from support.commands import ask, needs_minizinc, run, script
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag


def settled(here, model, text, verdict, *more):
    claim = write(here / "claim.txt", text)
    answer = ask("audit", model, "--claim", claim, *more, code=int(verdict == "refuted"))
    assert answer["verdict"] == verdict, answer
    return answer


@peers.needs_peers
@pytest.mark.parametrize("solver", [peers.ace, peers.choco])
def test_real_output(here, solver):
    for model in ("pigeons.xml", "knapsack.xml", "queens.xml"):
        output = solver(model)
        settled(here, model, output, "confirmed")
    changed = re.sub(r"(<values>\s*)(\d) (\d)", r"\1\3 \3", output)
    assert "columns" in [c["id"] for c in settled(here, model, changed, "refuted")["violated"]]
    assert settled(here, model, solver("pigeons.xml"), "refuted")["solution"]


@peers.needs_peers
@pytest.mark.parametrize("model", ["queens.xml", "knapsack.xml"])
def test_the_competition_checker_accepts_our_lines(here, model):
    output = write(here / "ours.txt", run("solve", model).stdout)
    assert re.search(r"^OK\b", peers.solution_checker(model, output), re.M)


def test_a_worse_optimum_is_refuted_with_a_solution(here):
    line = (
        f"v <instantiation> <list> take[] </list> <values> {'0 ' * 9} 1 </values> </instantiation>"
    )
    answer = settled(here, "knapsack.xml", f"o 22\ns OPTIMUM FOUND\n{line}\n", "refuted")
    assert (answer["objective"], len(answer["solution"])) == (79, 10)
    settled(here, "knapsack.xml", f"o 22\ns SATISFIABLE\n{line}\n", "confirmed")
    settled(here, "knapsack.xml", "c gave up\ns UNKNOWN\n", "undecided")


def test_a_confirmation_comes_with_its_certificate(here):
    text = "\x1b[1mc hello\x1b[0m\n\x1b[32ms UNSATISFIABLE\x1b[0m\n"
    settled(here, "pigeons.xml", text, "confirmed", "--bundle", "why.zip")
    assert veridic.check("why.zip", model="pigeons.xml").status == "UNSAT"


FLATZINC = "var 1..9: x :: output_var;\nconstraint int_lt(x, 5);\nsolve maximize x;\n"
OPB = "min: +2 x1 +3 x2 ;\n+1 x1 +1 x2 >= 1 ;\n"


@pytest.mark.parametrize(
    ("suffix", "model", "right", "wrong"),
    [
        (".fzn", FLATZINC, "x = 4;\n----------\n==========", "x = 3;\n----------\n=========="),
        (".fzn", FLATZINC, "% a remark\nx = 1;\n----------", "x = 5;\n----------"),
        (".fzn", FLATZINC, "x = 2;\n----------", "=====UNSATISFIABLE====="),
        (
            ".cnf",
            "p cnf 2 2\n1 2 0\n-1 0\n",
            "s SATISFIABLE\nv -1\nv 2 0",
            "s SATISFIABLE\nv 1 2 0",
        ),
        (
            ".wcnf",
            "h 1 2 0\n4 -1 0\n3 -2 0\n",
            "o 3\ns OPTIMUM FOUND\nv 01",
            "s OPTIMUM FOUND\nv 10",
        ),
        (".opb", OPB, "o 2\ns OPTIMUM FOUND\nv x1 -x2", "o 1\ns SATISFIABLE\nv x1 -x2"),
    ],
)
def test_each_protocol(here, suffix, model, right, wrong):
    path = write(here / f"m{suffix}", model)
    settled(here, path, right, "confirmed")
    settled(here, path, wrong, "refuted")


def test_shrinking_keeps_only_what_shows_the_bug(here):
    """The wrapper reads `ge` as `gt`, which takes three of the 200 constraints to show,
    and one once the domains have shrunk.
    """
    harmless = [f"ne(add(x{i % 20},x{(7 * i + 3) % 20}),{30 + i})" for i in range(197)]
    texts = [*harmless[:50], "le(x1,x2)", *harmless[50:], "le(x2,x3)", "ge(x1,x3)"]
    domains = {f"x{i}": "0..9" for i in range(20)}
    write(here / "m.xml", instance(domains, [tag("intension", text) for text in texts]))
    wrapper = script(
        here / "a wrapper",
        "import sys, veridic\n"
        "open('seen.xml', 'w').write(open(sys.argv[2]).read().replace(' ge(', ' gt('))\n"
        "print('s UNSATISFIABLE' if veridic.solve('seen.xml').status == 'UNSAT' else 's UNKNOWN')",
    )
    answer = ask("shrink", "m.xml", "--solver", f"{shlex.quote(str(wrapper))} $(>shell) {{}}")
    assert (answer["before"], answer["after"]) == (200, 1)
    kept = re.findall(r"<intension> (\S+) <", (here / answer["output"]).read_text())
    assert kept == ["ge(x1,x3)"] == [member["text"] for member in answer["constraints"]]
    assert not (here / "shell").exists()


def test_a_right_answer_is_not_shrunk(here):
    error = ask("shrink", "pigeons.xml", "--solver", "echo s UNSATISFIABLE {}", code=2)["error"]
    assert "is not refuted" in error


PAIR = "".join(f"var 1..9: {name} :: output_var;\n" for name in "xy")
PAIR += "constraint int_lt(x,y);\nsolve satisfy;\n"
CNF = "p cnf 2 1\n1 2 0\n"
PAIR_XML = instance(dict.fromkeys("xy", "0..1"), [tag("intension", "le(x,y)")])
ONE = "v <instantiation> <list> x y </list> <values> 0 1 </values> </instantiation>\n"
BEST = "v x1 -x2\n"


@pytest.mark.parametrize(
    ("suffix", "model", "claim", "verdict"),
    [
        (".fzn", PAIR, "first 2, second 1\n----------\n", "undecided"),
        (".fzn", PAIR, "x = 2;\ny is 1\n----------\n", "undecided"),
        (".fzn", PAIR, "x = 2;\ny = 1\n----------\n", "undecided"),
        (".fzn", PAIR, "x = 1;\ny = 2;\n----------\nx = 2;\ny = 1;\n", "refuted"),
        (".fzn", PAIR, "x = 1;\ny = 2;\n----------\n=====ERROR=====\n", "undecided"),
        (".fzn", PAIR, "----------\n==========\n", "undecided"),
        (".fzn", PAIR, "Warning: slow\nx = 1;\ny = 2;\n----------\n", "confirmed"),
        (".fzn", PAIR, "x = 1;\ny = 2;\n----------\n%%%mzn-stat: nSolutions=37\n", "refuted"),
        (".cnf", CNF, "s SATISFIABLE\n-1 -2 0\n", "undecided"),
        (".cnf", CNF, "s SATISFIABLE\nv -1\n-2 0\n", "undecided"),
        (".cnf", CNF, "s SATISFIABLE\nv 1 2 0\nc 3 solutions\n", "confirmed"),
        (".cnf", CNF, "s SATISFIABLE\nv 1 2 0\nc 2 solutions\n", "refuted"),
        (
            ".cnf",
            CNF,
            "s SATISFIABLE\nv 1 2 0\nc 2 solutions, and there may be more\n",
            "confirmed",
        ),
        (".cnf", CNF, "s mc 4\n", "refuted"),
        (".cnf", CNF, "o 5\ns SATISFIABLE\nv 1 2 0\n", "refuted"),
        (
            ".cnf",
            CNF,
            '{"status": "SAT", "solution": null, "solutions": 4, "complete": true}',
            "refuted",
        ),
        (".xml", PAIR_XML, "s SATISFIABLE\nv 1 0\n", "undecided"),
        (".xml", PAIR_XML, f"s SATISFIABLE\n{ONE}d FOUND SOLUTIONS 9\n", "refuted"),
        (
            ".xml",
            PAIR_XML,
            f"s SATISFIABLE\n{ONE}d FOUND SOLUTIONS 2\nd COMPLETE EXPLORATION",
            "refuted",
        ),
        (
            ".xml",
            PAIR_XML,
            f"s SATISFIABLE\n{ONE}d FOUND SOLUTIONS 3\nd COMPLETE EXPLORATION",
            "confirmed",
        ),
        (".opb", OPB, f"o 5\no 3\no 2\ns OPTIMUM FOUND\n{BEST}", "confirmed"),
        (".opb", OPB, f"o 1\no 2\ns OPTIMUM FOUND\n{BEST}", "refuted"),
        (".opb", OPB, f"o 4\no 2\ns OPTIMUM FOUND\n{BEST}", "refuted"),
        (".opb", OPB, "o 4\ns SATISFIABLE\n", "refuted"),
        (".opb", OPB, "o 1\ns UNKNOWN\n", "refuted"),
        (".opb", OPB, '{"status": "SAT", "objective": 3, "bound": 3, "solution": null}', "refuted"),
        (
            ".opb",
            OPB,
            '{"status": "SAT", "objective": 3, "bound": 2, "solution": null}',
            "confirmed",
        ),
        (".wcnf", "h 1 2 0\n4 -1 0\n", "v 00\no 0\nv 01\ns OPTIMUM FOUND\n", "refuted"),
    ],
    ids=range(28),
)
def test_every_part_of_a_claim_counts(here, suffix, model, claim, verdict):
    settled(here, write(here / f"m{suffix}", model), claim, verdict)


@needs_minizinc
def test_a_model_with_its_own_output_is_not_confirmed(here):
    model = 'var 1..9: x; var 1..9: y; constraint x + y = 10; output ["first \\(x) \\(y)"];'
    settled(here, write(here / "m.mzn", model), "first 2, second 3\n----------\n", "undecided")


def test_the_claimed_solution_is_kept_and_bundled(here):
    """A short search of our own finds nothing as good as this ruler."""
    marks = "0 2 5 25 37 43 59 70 85 89 98 99 106"
    problems.golomb(13).save("m.xml")
    names = " ".join(f"x{i}" for i in range(13))
    line = f"v <instantiation> <list> {names} </list> <values> {marks} </values> </instantiation>"
    for status, verdict in (("SATISFIABLE", "confirmed"), ("OPTIMUM FOUND", "undecided")):
        for seconds in (0, 1):
            more = "--time-limit", seconds, "--bundle", "b.zip"
            answer = settled(here, "m.xml", f"s {status}\n{line}\n", verdict, *more)
            assert answer["objective"] == veridic.check(answer["bundle"]).objective == 106
            (here / "b.zip").unlink()
