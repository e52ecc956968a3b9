"""Text whose meaning is in doubt is refused with its file and line, and ordinary text is read."""

import bz2
import gzip
import lzma
import re

import pytest

import veridic
from support.commands import ROOT
from support.oracle import write
from veridic.generators.xcsp3 import tag

pytestmark = pytest.mark.quick

FAULTS = ROOT / "tests" / "stored" / "v1" / "misread"
ROOM = '<var id="room" type="symbolic"> a b </var><var id="x"> 0..3 </var>'
X = "var 1..3: x :: output_var;\n"
END = "solve satisfy;\n"


def xml(constraint, variables='<array id="x" size="[2]"> 0..2 </array>'):
    parts = tag("variables", variables), tag("constraints", constraint)
    return tag("instance", *parts, format="XCSP3", type="CSP")


def table(scope, rows, **more):
    return tag("extension", tag("list", scope), tag("supports", rows), **more)


def regular(final):
    parts = tag("transitions", "(p,0,q)(q,1,r)"), tag("start", "p"), tag("final", final)
    return tag("regular", tag("list", "x[]"), *parts)


SUM = tag("sum", tag("list", "x[]"), tag("condition", "(le,3)"))
REFUSED = [
    ("m.cnf", "p cnf 1 1\n1 0\n%\n0\n-1 0\n", 5),
    ("m.wcnf", "h 1 2\n3 -1 0\n", 2),
    ("m.opb", "min: +1 x1-1 ;\n+1 x1 >= 1 ;\n", 1),
    ("m.opb", "+1 ab-1 cd >= 1 ;\n", 1),
    ("m.opb", "* #variable= 2 #constraint= 2\n+1 x1 +1 x2 = 1 ;\n", 2),
    ("m.fzn", f"{X}predicate p(var int: a) = true;\n{END}", 2),
    ("m.fzn", f"{X}predicate p(var int: a\nconstraint int_lt(x,0);\n{END}", 2),
    ("m.fzn", f"array [2..3] of int: a = [5,6];\n{END}", 1),
    ("m.fzn", f"array [{{1,3}}] of int: a = [5,6];\n{END}", 1),
    ("m.fzn", f"{X}constraint bool_clause([x],[]);\n{END}", 2),
    ("m.fzn", f"{X}constraint int_le_reif(x,2,x);\n{END}", 2),
    ("m.fzn", f"{X}constraint int_le(x,2) :: - ;\n{END}", 2),
    ("m.fzn", f"{X}array [1..2] of var int: a :: output_array([1..3]) = [x,x];\n{END}", 2),
    ("m.xml", f'<!DOCTYPE instance [<!ATTLIST sum reifiedBy CDATA "b">]>\n{xml(SUM)}', 1),
    ("m.xml", f'\n<!DOCTYPE instance SYSTEM "defaults.dtd">\n{xml(SUM)}', 2),
    ("m.xml", f'<?xml version="1.0" encoding="UTF-7"?>{xml(SUM)}', 1),
    ("m.xml", xml(SUM.replace("3)", "3")), None),
    ("m.xml", xml(regular("q,r")), None),
    ("m.xml", xml(table("x[]", "(1,,2)", type="hybrid-1")), None),
    ("m.xml", xml("", '<array id="x" size="[2]"> 0 </array><var id="y" as="x[]"/>'), None),
    ("m.xml", xml("", '<var id="s" type="symbolic"> 1..5 </var>'), None),
    (
        "m.xml",
        xml(tag("intension", "eq(x,0)"), f'{ROOM}<var id="t" type="symbolic"> x </var>'),
        None,
    ),
    *[
        ("m.xml", xml(constraint, ROOM), None)
        for constraint in (
            *(tag("intension", e) for e in ("eq(room,0)", "eq(x,a)", "lt(room,b)", "ne(room,x)")),
            *(
                tag("intension", e)
                for e in ("in(room,set(0,1))", "in(x,set(a))", "eq(add(room,1),x)")
            ),
            *(table("room x", rows) for rows in ("(0,0)", "(a,b)")),
            table("room", "0"),
            tag("allDifferent", "room x"),
            tag("instantiation", tag("list", "room x"), tag("values", "1 1")),
        )
    ],
]
READ = [
    ("m.cnf", "p cnf 2 1\n1\n2 0\n%\n0\n\n", 3),
    ("m.opb", "* #variable= 2 #constraint= 1\n+1 x1 +1 x2 >= 1 ;\n+1 x1 >= 1 ;\n", 2),
    ("m.opb", "+1 seat-1 +1 seat-2 >= 1 ;\n", 3),
    ("m.fzn", f"predicate p(array [int] of var {{1,2}}: a, int: b);\n{X}{END}", 3),
    ("m.xml", f"<!DOCTYPE instance>{xml(SUM)}", 8),
    ("m.xml", xml(tag("intension", "imp(eq(room,a),in(x,set(1,2)))"), ROOM), 6),
    ("m.xml", xml(table("room x", "(a,1)(b,*)"), ROOM), 5),
    ("m.xml", xml(tag("intension", "ne(s,101)"), '<var id="s" type="symbolic"> 101 102 </var>'), 1),
]


@pytest.mark.parametrize(("name", "text", "line"), REFUSED, ids=range(len(REFUSED)))
def test_refused(tmp_path, name, text, line):
    with pytest.raises(veridic.InputError, match=rf"{name}:{line or '[0-9]+'}: "):
        veridic.solve(write(tmp_path / name, text))


@pytest.mark.parametrize(("name", "text", "count"), READ, ids=range(len(READ)))
def test_read(tmp_path, name, text, count):
    assert veridic.certify(write(tmp_path / name, text), all=True).solutions == count


@pytest.mark.parametrize(
    "name",
    "eq_truncated.opb damaged.wcnf.xz percent.wcnf glued.opb symbol_digits.xml slide_rest.xml "
    "pred_semicolon.fzn zero_based.fzn".split(),
)
def test_what_the_first_release_misread_is_refused(name):
    with pytest.raises(veridic.InputError, match=rf"{re.escape(name)}:([0-9]+:|.*stream 2:) "):
        veridic.certify(FAULTS / name)


def test_what_the_first_release_misread_is_read_rightly():
    assert veridic.certify(FAULTS / "padded.wcnf.xz").status == "UNSAT"
    result = veridic.certify(FAULTS / "guarded_div_opt.xml")
    assert (result.status, result.objective) == ("OPTIMUM", 0)


@pytest.mark.parametrize("library", [gzip, bz2, lzma], ids=lambda library: library.__name__)
def test_every_stream_is_read(tmp_path, library):
    first, second = library.compress(b"h 1 0\n3 2 0\n"), library.compress(b"h -1 0\n")
    path = tmp_path / "m.wcnf"
    for padding in (0, 4, 3 << 20):
        path.write_bytes(first + bytes(padding) + second + bytes(padding))
        assert veridic.certify(path).status == "UNSAT"
    for rest in (
        b"h -1 0\n",
        second[:-3],
        second[:2],
        second[:12] + bytes(9) + second[21:],
        b"\0\1",
    ):
        path.write_bytes(first + rest)
        with pytest.raises(veridic.InputError, match="damaged compressed file"):
            veridic.certify(path)


def test_half_a_character_is_not_dropped(tmp_path):
    (tmp_path / "m.wcnf").write_bytes("h 1 0\nh".encode("utf-16")[:-1])
    with pytest.raises(veridic.InputError, match=r"^[^:]*m.wcnf: not valid utf-16"):
        veridic.solve(tmp_path / "m.wcnf")
