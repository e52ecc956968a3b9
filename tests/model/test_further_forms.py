"""WBO, FlatZinc's JSON form, and forms that PyCSP3 writes beyond XCSP3-core."""

import json
from itertools import product

import pytest

import veridic
from support.oracle import assert_agreement, write

X = '<array id="x" size="[3]"> 1..3 </array><var id="b"> 0 1 </var>'


def instance(constraint, rest=""):
    head = f'<instance format="XCSP3" type="{"COP" if "<obj" in rest else "CSP"}">'
    return (
        f"{head}<variables>{X}</variables><constraints>{constraint}</constraints>{rest}</instance>"
    )


FLOW = "<flow><list> x[] </list><balance> 3 0 -3 </balance><arcs> (1,2)(2,3)(1,3) </arcs>{}</flow>"
FORMS = {
    FLOW.format(""): lambda p, q, r, b: p == q and p + r == 3,
    FLOW.format("<weights> 1 1 5 </weights><condition> (le,9) </condition>"): lambda p, q, r, b: (
        (p, q, r) == (2, 2, 1)
    ),
    '<element reifiedBy="b"><list> x[] </list><value> 2 </value></element>': lambda p, q, r, b: (
        b == (2 in (p, q, r))
    ),
    '<circuit startIndex="1"><list> x[] </list><size> 3 </size></circuit>': lambda *v: (
        v[:3] in ((2, 3, 1), (3, 1, 2))
    ),
}


@pytest.mark.parametrize("text", FORMS)
def test_forms(tmp_path, text):
    expected = {v for v in product((1, 2, 3), (1, 2, 3), (1, 2, 3), (0, 1)) if FORMS[text](*v)}
    assert set(assert_agreement(write(tmp_path / "m.xml", instance(text)))) == expected


def test_an_objective_with_exceptions_and_an_ignored_annotation(tmp_path):
    goal = '<maximize type="nValues"><list> x[] </list><except> 1 </except></maximize>'
    goal = f"<objectives>{goal}</objectives>"
    advice = '<annotations><restarts type="luby" cutoff="10"/></annotations>'
    result = veridic.certify(write(tmp_path / "m.xml", instance("", goal + advice)))
    assert result.objective == 2
    assert result.warning.endswith("m.xml:1: the annotation <restarts> is ignored")


WBO = "* #variable= 2 #constraint= 3\nsoft: {} ;\n"
WBO += "[2] +1 x1 >= 1 ;\n[3] +1 x1 x2 = 0 ;\n+1 x2 >= 1 ;\n"


def test_wbo(tmp_path):
    assert assert_agreement(write(tmp_path / "m.wbo", WBO.format(""))) == {(0, 1): 2, (1, 1): 3}
    assert veridic.certify(tmp_path / "m.wbo").broken == ("line 3",)
    assert assert_agreement(write(tmp_path / "m.wbo", WBO.format(3))) == {(0, 1): 2}
    assert assert_agreement(write(tmp_path / "m.wbo", WBO.format(2))) == {}
    for wrong in (
        WBO.replace("soft: {} ;", ""),
        WBO.format("").replace("[2]", "[2"),
        WBO.format("") + "min: +1 x1 ;",
    ):
        with pytest.raises(veridic.InputError, match=r"m\.wbo:[0-9]"):
            veridic.solve(write(tmp_path / "m.wbo", wrong))


FLAT = {
    "variables": {"a": {"type": "int", "domain": [[1, 2], [5, 5]]}, "odd name": {"type": "bool"}},
    "arrays": {"both": {"a": ["a", 2]}},
    "constraints": [{"id": "int_lin_le_reif", "args": [[1, -1], "both", 0, "odd name"]}],
    "output": ["both"],
    "solve": {"method": "satisfy"},
    "version": "1.0",
}


def test_flatzinc_as_json(tmp_path):
    text = json.dumps(FLAT, indent=1)
    assert set(assert_agreement(write(tmp_path / "m.fzn.json", text))) == {(1, 1), (2, 1), (5, 0)}
    line = text[: text.index('"id"')].count("\n")
    for old, new, cause in (
        ('"args"', '"unless": 1, "args"', f"json:{line}: the key 'unless'"),
        ("int_lin_le_reif", "int_lin_le_rife", f"json:{line}: "),
        ('"output"', '"constraints": [], "output"', "given twice"),
        ('"bool"', '"string"', "not supported|string"),
        ('"1.0"\n}', '"1.0"\n} {}', "text follows"),
        ('"1.0"\n}', '"1.0"', "malformed JSON"),
    ):
        with pytest.raises(veridic.InputError, match=cause):
            veridic.solve(write(tmp_path / "m.fzn.json", text.replace(old, new)))


@pytest.mark.parametrize(
    ("declared", "count"),
    [
        ('<var id="y" as="x"/>', 1),
        ('<array id="y" size="[4]" as="x"/>', 4),
        ('<array id="y" size="[1][2]" as="x"/><var id="z" as="y"/>', 3),
    ],
)
def test_any_shape_may_share_the_one_domain_of_an_array(tmp_path, declared, count):
    text = instance("<allEqual> x[] b </allEqual>").replace(
        "</variables>", f"{declared}</variables>"
    )
    assert len(assert_agreement(write(tmp_path / "m.xml", text))) == 3**count


def test_a_variable_cannot_share_an_arrays_several_domains(tmp_path):
    cells = '<domain for="y[0]"> 0 </domain><domain for="y[1]"> 1 </domain>'
    declared = f'<array id="y" size="[2]">{cells}</array><var id="z" as="y"/></variables>'
    with pytest.raises(veridic.InputError, match=r"m\.xml:1"):
        veridic.solve(write(tmp_path / "m.xml", instance("").replace("</variables>", declared)))
