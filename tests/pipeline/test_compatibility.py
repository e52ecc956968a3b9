"""What a release has promised. Add to these records; never change or remove an entry."""

import dataclasses
import hashlib
import inspect
import json
import lzma
import tarfile
import zipfile
from pathlib import Path

import pytest

import veridic
from support.commands import ROOT, SCHEMA, ask, needs_veripb
from support.oracle import HAS_VERIPB, assert_true, solutions, write
from support.thresholds import THRESHOLDS
from veridic.artifacts.bundles import write_bundle
from veridic.artifacts.kernels import described
from veridic.artifacts.proofs import opened_any
from veridic.cli.main import cli
from veridic.observer import Observer
from veridic.pipeline.checking import check_here
from veridic_model.kernel.digest import kernel_digest
from veridic_model.lowering.lower import lower
from veridic_model.source.versions import LOWERINGS
from veridic_prooflog.framing import read_header
from veridic_solver.options import OPTIONS
from veridic_solver.presolve.bounds import read_bounded

STORED = ROOT / "tests" / "stored"
ANSWERS = json.loads((STORED / "v1" / "answers.json").read_text())


def _signature(name, function):
    parameters = inspect.signature(function).parameters.values()
    for place, p in enumerate(parameters):
        default = "" if p.default is p.empty else f"={p.default!r}"
        yield f"python {name}({p.name}{default})" + f" at {place}" * (p.kind < p.KEYWORD_ONLY)


def interface():
    for name in veridic.__all__:
        item = getattr(veridic, name)
        yield f"python {name}" + (f" exits {item.exit_code}" if hasattr(item, "exit_code") else "")
        if inspect.isfunction(item):
            yield from _signature(name, item)
        elif dataclasses.is_dataclass(item):
            yield from (f"python {name}.{field.name}" for field in dataclasses.fields(item))
    for kind in (veridic.Model, veridic.Routes, veridic.Session):
        for name, method in inspect.getmembers(kind, inspect.isfunction):
            if not name.startswith("_"):
                yield from _signature(f"{kind.__name__}.{name}", method)
    for name in cli.list_commands(None):
        yield from (
            f"command {name} {f}" for p in cli.get_command(None, name).params for f in p.opts
        )
    yield from (f"option --{option.name} {value}" for option in OPTIONS for value in option.values)
    for name, shape in SCHEMA["$defs"].items():
        yield from (f"json {name} {key}" for key in shape.get("properties", ()))


def test_the_public_interface_is_pinned():
    assert set(interface()) == set((STORED / "interface.txt").read_text().splitlines())


@pytest.mark.parametrize("name", ANSWERS)
@pytest.mark.parametrize("veripb", [False, pytest.param(True, marks=needs_veripb)])
def test_stored_proofs_check(name, veripb):
    result = veridic.check(STORED / "v1" / name, veripb=veripb)
    assert result.verified, result.error
    assert [result.status, result.objective, result.bound, result.solutions] == ANSWERS[name]


def fingerprint(path):
    model = read_bounded(path, LOWERINGS[1])
    fields = described(model, lower(model))
    del fields["kernel"]
    return hashlib.sha256(json.dumps(fields).encode()).hexdigest()[:16]


def test_version_1_of_the_lowering_stays_as_it_is(tmp_path):
    models = json.loads(lzma.decompress((STORED / "v1" / "lowering.json.xz").read_bytes()))
    assert len(models) > 1000
    for suffix, text, expected in models:
        assert fingerprint(write(tmp_path / f"m{suffix}", text)) == expected, text


@pytest.mark.parametrize("name", THRESHOLDS)
def test_both_sides_of_each_threshold_stay_as_they_are(tmp_path, name):
    suffix, text = THRESHOLDS[name]
    expected = json.loads((STORED / "v1" / "thresholds.json").read_text())[name]
    assert fingerprint(write(tmp_path / f"m{suffix}", text)) == expected


@pytest.mark.parametrize("share", range(4))
def test_stored_proofs_of_every_rule_check(tmp_path, share):
    with tarfile.open(STORED / "v1" / "rules.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    answers = json.loads((tmp_path / "answers.json").read_text())
    assert len(answers) > 600
    for name in list(answers)[share::4]:
        result = veridic.check(tmp_path / name, veripb=HAS_VERIPB and name.startswith("m"))
        with opened_any(tmp_path / name, None, Observer()) as o:
            if result.verified:
                figures = [result.status, result.objective, result.bound, result.solutions or 0]
                assert figures == [*answers[name][:3], answers[name][3] or 0]
                if o.model.misread:
                    today = read_bounded(Path(o.model.path))
                    assert_true(today, solutions(today), result)
            else:
                assert o.model.misread
                assert "misreading" in result.error


@pytest.mark.parametrize(
    "proof", sorted(path.name for path in (STORED / "v1" / "misread").glob("*.pbp"))
)
def test_a_stored_proof_of_a_misreading_is_rejected_with_the_reason(proof):
    answer = ask("check", STORED / "v1" / "misread" / proof, code=1)
    assert answer["verified"] is False
    assert "rests on a misreading" in answer["error"]


def pins(path):
    model = read_bounded(path, LOWERINGS[2])
    return [
        model.digest[:16],
        *(kernel_digest(lower(model, exact))[:16] for exact in (False, True)),
    ]


def test_version_2_of_the_lowering_stays_as_it_is(tmp_path):
    models = json.loads(lzma.decompress((STORED / "v2" / "lowering.json.xz").read_bytes()))
    thresholds = json.loads((STORED / "v2" / "thresholds.json").read_text())
    assert len(models) > 1000
    for suffix, text, expected in [*models, *([*THRESHOLDS[k], x] for k, x in thresholds.items())]:
        (path := tmp_path / f"m{suffix}").write_bytes(text.encode(errors="surrogateescape"))
        assert pins(path) == expected, text


@pytest.mark.parametrize("version", [1, 2])
def test_earlier_lowerings_take_no_optional_task_for_a_present_one(tmp_path, version):
    call = "veridic_disjunctive_strict_opt([0, 0], [1, 1], [true, b])"
    path = write(tmp_path / "m.fzn", f"var bool: b; constraint {call}; solve satisfy;")
    assert veridic.certify(path).solution == {"b": 0}
    with pytest.raises(veridic.InputError, match="no optional tasks"):
        lower(read_bounded(path, LOWERINGS[version]))


def test_stored_proofs_and_bundles_of_version_2_check(tmp_path):
    with tarfile.open(STORED / "v2" / "proofs.tar.xz") as archive:
        for member in archive:
            (tmp_path / member.name).write_bytes(archive.extractfile(member).read())
    answers, rejected = json.loads((tmp_path / "answers.json").read_text()), []
    for name, (status, objective, bound, count) in answers.items():
        result = veridic.check(tmp_path / name)
        if result.verified:
            assert [result.status, result.objective, result.solutions] == [status, objective, count]
            assert bound is None or result.exact["bound"] == bound
        else:
            rejected.append(result.error)
    assert len(answers) > 250 and len(rejected) < 5
    assert all(
        "wrong bound" in error or "misreading of the objective" in error for error in rejected
    )


@pytest.mark.parametrize("name", sorted(path.name for path in (STORED / "v2" / "false").iterdir()))
def test_a_false_certificate_of_version_2_is_rejected_with_the_reason(name):
    error = ask("check", STORED / "v2" / "false" / name, code=1)["error"]
    assert f"rests on a {'wrong bound' if name[:4] in ('star', 'chan') else 'misreading'}" in error


def test_trimming_and_bundling_keep_the_versions(here):
    veridic.trim(STORED / "v1" / "knapsack.pbp", output="short.pbp")
    header = read_header(here / "short.pbp")
    assert (header.format, header.rules.version) == (1, 1)
    with opened_any(here / "short.pbp", None, Observer()) as o:
        write_bundle(here / "b.zip", o, check_here(o._replace(jobs=2)))
    with zipfile.ZipFile("b.zip") as bundle:
        assert bundle.read("proof.pbp").startswith(b"veridic proof 1 trimmed")
        versions = json.loads(bundle.read("manifest.json"))["versions"]
    assert (versions["proof"], versions["lowering"]) == (1, 1)
    assert veridic.check("b.zip").objective == 79


def test_no_limit_changes_the_kernel(here):
    write(here / "m.fzn", THRESHOLDS[f"an inferred bound of {2**36 - 1}"][1])
    assert ask("kernel", "m.fzn")["domains"][1] == [[0, 2**36 - 1]]
    assert (
        "limit 'integer'" in ask("kernel", "m.fzn", "--limit", f"integer={2**33}", code=2)["error"]
    )


def test_the_header_shows_another_kernel(here):
    veridic.solve("pigeons.xml", proof="out.pbp")
    digest = ask("kernel", "pigeons.xml")["kernel"]
    write(here / "out.pbp", (here / "out.pbp").read_text().replace(digest, digest[::-1]))
    assert "another lowering" in ask("check", "out.pbp", code=1)["error"]


@pytest.mark.parametrize("line", ["veridic proof", "lowering"])
def test_a_newer_proof_is_refused_by_version(here, line):
    veridic.solve("pigeons.xml", proof="out.pbp")
    write(here / "out.pbp", (here / "out.pbp").read_text().replace(f"{line} 3", f"{line} 9"))
    assert "version 9 is not supported" in ask("check", "out.pbp", code=2)["error"]
