"""Past a limit comes a refusal that names it, within 2 GB of memory."""

import gzip
import resource

import pytest

import veridic
from support.commands import ask, interpreted, run
from support.oracle import write
from veridic.generators.xcsp3 import instance, tag
from veridic_model.runtime.limits import DEFAULTS


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


def nested(depth):
    return instance({"x": "0..3"}, [tag("intension", f"eq({'neg(' * depth}x{')' * depth},2)")])


def array(size, constraints=""):
    variables = tag("variables", tag("array", "0..9", id="x", size=size))
    return tag("instance", variables, tag("constraints", constraints), format="XCSP3", type="CSP")


SQUARES = f"le(x,{'sqr(' * 40}3{')' * 41}"
COPIES = f"{'in(' * 60}x{',set(x,x))' * 60}"
PAST = [
    ("integer", "m.xml", instance({"x": f"0..{2**64}"}, [])),
    ("integer", "m.xml", instance({"x": "0.." + "9" * 100_000}, [])),
    ("integer", "m.xml", instance({"x": "0..99"}, [tag("intension", "gt(pow(x,99999999),x)")])),
    ("integer", "m.opb", f"+{10**101} x1 +1 x3 >= 1 ;\n"),
    ("variables", "m.xml", array("[100000][100000][100000]")),
    ("variables", "m.cnf", "p cnf 9999999999 1\n1 0\n"),
    ("expansion", "m.fzn", "var set of 1..999999999: s;\nsolve satisfy;\n"),
    ("expansion", "m.xml", array("[9]", tag("instantiation", tag("list", "x[]"), "{}")).format(
        tag("values", "1x9999999999"))),
    ("integer", "m.xml", instance({"x": "0..9"}, [tag("intension", SQUARES)])),
    ("integer", "m.xml", instance({"x": "0..99999"}, [tag("intension", SQUARES)])),
    ("expansion", "m.xml", instance({"x": "0..9"}, [tag("intension", COPIES)])),
    ("expansion", "m.fzn", "array [1..1000000000000] of var set of {}: s;\nsolve satisfy;\n"),
    ("expansion", "m.xml", array("[20000]", tag("nValues", tag("list", "x[]"), "{}")).format(
        tag("condition", "(ge,3)")).replace("0..9", "0..100000000")),
    ("nesting", "m.xml", nested(100_000)),
    ("nesting", "m.fzn", f"solve :: {'a(' * 100_000}1{')' * 100_000} satisfy;\n"),
]  # fmt: skip


@pytest.mark.parametrize(("name", "file", "text"), PAST, ids=[row[0] + row[1][1:] for row in PAST])
def test_a_model_past_a_default_limit(here, name, file, text):
    error = ask("solve", write(here / file, text).name, code=2, preexec_fn=capped)["error"]
    assert file in error
    assert f"limit '{name}'" in error


@pytest.mark.parametrize(
    ("name", "file", "filler"),
    [("file-size", "m.xml", b" " * 99 + b"\n"), ("line-length", "m.cnf", b" " * 100)],
    ids=["file-size", "line-length"],
)
def test_a_compressed_bomb(here, name, file, filler):
    (here / file).write_bytes(gzip.compress(filler * 100_000) * 400)
    assert f"limit '{name}'" in ask("solve", file, code=2, preexec_fn=capped)["error"]


@pytest.mark.parametrize("name", DEFAULTS)
def test_each_limit_can_be_changed(here, name):
    run("solve", "knapsack.xml", "--proof", "out.pbp")
    arguments = ("export", "out.pbp", "--output", "stock", "--limit")
    assert f"limit '{name}' (1)" in ask(*arguments, f"{name}=1", code=2)["error"]
    assert not list(here.glob("stock*"))
    run(*arguments, f"{name}=5000" if name != "encoding" else "encoding=1000000")


@pytest.mark.parametrize("environment", [None, interpreted()], ids=["installed", "interpreted"])
class TestCompiledOrNot:
    def test_deep_expressions(self, here, environment):
        write(here / "m.xml", nested(1990))
        assert ask("certify", "m.xml", env=environment)["solution"] == {"x": 2}
        write(here / "m.xml", nested(4000))
        assert ask("certify", "m.xml", "--limit", "nesting=5000", env=environment)["verified"]

    def test_long_chains_of_steps(self, here, environment):
        chain = "".join(f"-{i} {i + 1} 0\n" for i in range(1, 20_000))
        write(here / "m.cnf", f"p cnf 20000 20001\n{chain}1 0\n-20000 0\n")
        answer = ask("certify", "m.cnf", env=environment)
        assert (answer["status"], answer["verified"]) == ("UNSAT", True)

    def test_large_numbers_are_exact(self, here, environment):
        top = 2**62
        m = veridic.Model()
        x, y = m.int(-top, top, "x"), m.int(-top, top, "y")
        m.add(1_000_003 * x + 999_983 * y <= 7)
        m.add(y >= -top + 5)
        m.maximize(x)
        answer = ask("certify", m.save("m.xml"), env=environment)
        assert (answer["status"], answer["verified"]) == ("OPTIMUM", True)
        assert answer["objective"] == (7 + 999_983 * (top - 5)) // 1_000_003

    @pytest.mark.parametrize("text", ["eq(mul(x,y),0)", f"le(add(mul({2**35},x),mul(3,y)),y)"])
    def test_what_could_wrap_does_not(self, here, environment, text):
        domains = dict.fromkeys("xy", f"{2**33}..{2**35}")
        write(here / "m.xml", instance(domains, [tag("intension", text)]))
        answer = ask("certify", "m.xml", env=environment)
        assert (answer["status"], answer["verified"]) == ("UNSAT", True)


def squared(times):
    power = "sqr(" * times + "3" + ")" * times
    return instance({"x": "0..3"}, [tag("intension", f"lt(x,{power})")])


def test_a_product_too_long_to_interrupt_is_refused(here):
    assert veridic.certify(write(here / "m.xml", squared(3))).status == "SAT"
    refusal = ask("solve", write(here / "m.xml", squared(40)), code=2)["error"]
    assert "a product has over 65,536 bits" in refusal


def test_so_is_such_a_number_in_a_proof(here):
    run("certify", "pigeons.xml", "--keep", here)
    lines = (here / "proof.trimmed.pbp").read_text().splitlines()
    lines.insert(5, f"l 9999999 : 1 1 <= {'9' * 10**6} : : 1")
    assert (
        "100,000 digits" in ask("check", write(here / "p.pbp", "\n".join(lines)), code=2)["error"]
    )
