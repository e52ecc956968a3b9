"""What a release has promised. Add to these records; never change or remove an entry."""

import dataclasses
import hashlib
import inspect
import json
import lzma

import pytest

import veridic
from support.commands import ROOT, SCHEMA, ask, needs_veripb
from support.oracle import write
from veridic.artifacts.kernels import described
from veridic.cli.main import cli
from veridic_model.formats.reading import read_model
from veridic_model.lowering.lower import lower
from veridic_solver.options import OPTIONS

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
    for name, method in vars(veridic.Model).items():
        if not name.startswith("_"):
            yield from _signature(f"Model.{name}", method)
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
    model = read_model(path)
    return hashlib.sha256(json.dumps(described(model, lower(model))).encode()).hexdigest()[:16]


def test_version_1_of_the_lowering_stays_as_it_is(tmp_path):
    models = json.loads(lzma.decompress((STORED / "v1" / "lowering.json.xz").read_bytes()))
    assert len(models) > 1000
    for suffix, text, expected in models:
        assert fingerprint(write(tmp_path / f"m{suffix}", text)) == expected, text


@pytest.mark.parametrize("line", ["veridic proof", "lowering"])
def test_a_newer_proof_is_refused_by_version(here, line):
    veridic.solve("pigeons.xml", proof="out.pbp")
    write(here / "out.pbp", (here / "out.pbp").read_text().replace(f"{line} 1", f"{line} 2"))
    assert "version 2 is not supported" in ask("check", "out.pbp", code=2)["error"]
