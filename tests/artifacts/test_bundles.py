"""A bundle checks anywhere, and not once it is changed."""

import hashlib
import json
import zipfile

import pytest

from support.commands import ask, needs_veripb, run
from veridic_prooflog.bundles import sealed

MEMBERS = ("manifest.json", "model.xml", "proof.pbp", "solution.json")


@pytest.fixture
def members(here):
    run("certify", "knapsack.xml", "--bundle", "good.zip")
    (here / "knapsack.xml").rename("elsewhere.xml")
    with zipfile.ZipFile("good.zip") as archive:
        assert tuple(archive.namelist()) == MEMBERS
        return {name: archive.read(name) for name in MEMBERS}


def checked(members, code=1):
    with zipfile.ZipFile("new.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    answer = ask("check", "new.zip", code=code)
    assert answer["verified"] == (code == 0)
    return answer


def resealed(members, **changes):
    """What a forger would do: the digests are made to fit."""
    digests = {name: hashlib.sha256(members[name]).hexdigest() for name in MEMBERS[1:]}
    manifest = json.loads(members["manifest.json"]) | {"sha256": digests} | changes
    return members | {"manifest.json": sealed(manifest)}


@needs_veripb
@pytest.mark.quick
def test_a_bundle_needs_nothing_else(members):
    assert checked(resealed(members), 0)["objective"] == 79
    assert ask("check", "good.zip", "--veripb", "--model", "elsewhere.xml")["verified"]
    assert "another model" in ask("check", "good.zip", "--model", "queens.xml", code=1)["error"]


@pytest.mark.parametrize("name", MEMBERS)
def test_a_member_altered_missing_or_named_outside(here, members, name):
    others = {other: content for other, content in members.items() if other != name}
    checked(members | {name: members[name] + b"\n"})
    checked(others)
    for outside in (f"../{name}", str(here / name)):
        checked(others | {outside: members[name]})
        checked(members | {outside: members[name]})
    assert not (here / name).exists()


def test_the_manifest_is_not_trusted(members):
    claim = {"status": "OPTIMUM", "objective": 80, "bound": 80, "solutions": None}
    assert "claims what the proof does not show" in checked(resealed(members, claim=claim))["error"]
    for name, old, new, cause in (
        ("solution.json", b": 0", b": 1", "not the proof's solution"),
        ("model.xml", b"(le,40)", b"(le,50)", "another model"),
        ("proof.pbp", b"bound=79", b"bound=78", "the conclusion"),
    ):
        assert (
            cause in checked(resealed(members | {name: members[name].replace(old, new)}))["error"]
        )


def test_the_proof_cannot_name_a_model_outside(here, members):
    proof = members["proof.pbp"].replace(b'"model.xml"', f'"{here}/elsewhere.xml"'.encode())
    other = {"proof.pbp": proof, "model.xml": (here / "queens.xml").read_bytes()}
    assert "another model" in checked(resealed(members | other))["error"]


def test_a_newer_bundle_is_refused_by_version(members):
    assert "bundle version 4" in checked(resealed(members, bundle=4), 2)["error"]
