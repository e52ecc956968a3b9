"""Files as people save them give the same result as the clean file."""

import bz2
import gzip
import lzma
import re
import shutil

import pytest

import veridic
from support.commands import EXAMPLES, ask, run
from support.oracle import write
from veridic.generators.xcsp3 import instance

MODELS = {
    ".xml": (EXAMPLES / "knapsack.xml").read_text(),
    ".fzn": "var 1..9: x :: output_var;\nconstraint int_lt(x, 5);\nsolve maximize x;\n",
    ".cnf": "p cnf 2 3\n1 2 0\n-1 2 0\n-2 0\n",
    ".wcnf": "h 1 2 0\n4 -1 0\n3 -2 0\n",
    ".opb": "min: +2 x1 +3 x2 ;\n+1 x1 +1 x2 >= 1 ;\n",
}
COMMENTS = {".xml": "<!-- é -->", ".fzn": "% é", ".opb": "* é", ".pbp": "% é"}
# Each takes the text, with a comment that is not ASCII as its second line.
SAVINGS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big end, unmarked": lambda text: text.encode("utf-16-be"),
    "Latin-1": lambda text: text.encode("latin-1"),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n\n")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "lzma": lambda text: lzma.compress(text.encode(), lzma.FORMAT_ALONE),
}
saved_every_way = pytest.mark.parametrize("saving", SAVINGS)


def resaved(path, text, saving):
    comment = COMMENTS.get(path.suffix.lower(), "c é")
    path.write_bytes(SAVINGS[saving](text.replace("\n", f"\n{comment}\n", 1)))
    return path


@saved_every_way
@pytest.mark.parametrize("suffix", MODELS)
def test_models(here, suffix, saving):
    clean = veridic.certify(write(here / f"clean{suffix}", MODELS[suffix]), keep=here)
    other = resaved(here / f"mon modèle 模型{suffix.upper()}", MODELS[suffix], saving)
    answer = ask("certify", other)
    assert (answer["verified"], answer["status"]) == (True, clean.status)
    assert (answer["objective"], answer["solution"]) == (clean.objective, clean.solution)
    assert veridic.check("proof.pbp", model=other).verified


@saved_every_way
@pytest.mark.parametrize("name", ["proof.pbp", "proof.trimmed.pbp"])
def test_proofs(here, name, saving):
    veridic.certify("knapsack.xml", keep=here)
    other = resaved(here / "une preuve é.PBP", (here / name).read_text(), saving)
    assert ask("check", other)["objective"] == 79
    assert veridic.check(other, jobs=2).objective == 79


@saved_every_way
def test_claims(here, saving):
    text = run("solve", "knapsack.xml").stdout
    claim = resaved(here / "la réponse.TXT", text, saving)
    assert ask("audit", "knapsack.xml", "--claim", claim)["verdict"] == "confirmed"
    resaved(claim, text.replace("79", "80"), saving)
    assert ask("audit", "knapsack.xml", "--claim", claim, code=1)["verdict"] == "refuted"


def test_names_that_are_not_ascii(here):
    write(here / "m.xml", (EXAMPLES / "queens.xml").read_text().replace("q", "größe"))
    assert "größe[5]" in ask("certify", "m.xml")["solution"]


def test_a_proof_finds_its_model_after_their_folder_moves(here):
    (here / "a b" / "proofs").mkdir(parents=True)
    shutil.move("pigeons.xml", here / "a b" / 'é "x"\n.xml')
    run("solve", 'a b/é "x"\n.xml', "--proof", "a b/proofs/out.pbp")
    run("trim", "a b/proofs/out.pbp", "--output", "a b/short.pbp")
    (here / "a b").rename("moved")
    assert ask("check", "moved/proofs/out.pbp")["verified"]
    assert ask("check", "moved/short.pbp")["verified"]


@pytest.mark.parametrize(
    "declaration",
    [
        '<!DOCTYPE instance [<!ENTITY size SYSTEM "size.txt">]>',
        '<!DOCTYPE instance SYSTEM "size.dtd">',
        '<!DOCTYPE instance [<!ENTITY % more SYSTEM "size.dtd"> %more;]>',
    ],
)
def test_entities_load_nothing_from_outside(here, declaration):
    write(here / "size.txt", "31337")
    write(here / "size.dtd", '<!ENTITY size "31337">')
    text = re.sub(r"1\.\.8", "1..&size;", (EXAMPLES / "pigeons.xml").read_text())
    done = run("solve", write(here / "m.xml", f"{declaration}\n{text}"), code=2)
    assert "m.xml:" in done.stderr
    assert "31337" not in done.stdout + done.stderr


NAMED = {
    ".xml": instance({"{0}": "0..0", "{1}": "1..1"}, []),
    ".fzn": "var 0..0: '{0}' :: output_var;\nvar 1..1: '{1}' :: output_var;\nsolve satisfy;\n",
    ".lp": "min\n {0} + {1}\nst\n {1} >= 1\nend\n",
    ".mps": "NAME\nROWS\n N c\nCOLUMNS\n {0} c 1\n {1} c 1\nBOUNDS\n LO b {1} 1\nENDATA\n",
    ".smt2": "(declare-const |{0}| Int)\n(define-fun |{1}| () Int 1)\n"
    "(assert (< |{0}| |{1}|))(check-sat)",
}


@pytest.mark.parametrize("suffix", NAMED)
@pytest.mark.parametrize("other", [b"caf\xc3\xa9", b"caf\xe8"], ids=["UTF-8", "Latin-1"])
def test_a_name_that_is_not_utf_8_is_never_guessed_at(here, suffix, other):
    text = NAMED[suffix].encode().replace(b"{0}", b"caf\xe9").replace(b"{1}", other)
    (here / f"m{suffix}").write_bytes(text)
    assert re.search(rf"m{suffix}:\d+: .*not UTF-8", ask("certify", f"m{suffix}", code=2)["error"])
