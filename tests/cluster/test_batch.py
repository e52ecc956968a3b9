"""`batch` and `check --scheduler`, on real Dask clusters at the loopback address."""

import csv
import json
import shutil
from contextlib import suppress
from pathlib import Path

import pytest

import veridic
from support import problems
from support.clusters import running_cluster
from support.commands import ask, needs_module, start, wait_for
from support.oracle import write

pytestmark = needs_module("distributed")


def records():
    with suppress(FileNotFoundError, ValueError):
        lines = Path("out/results.jsonl").read_text().splitlines()
        return {Path(r["file"]).name: r for r in map(json.loads, lines)}
    return {}


@pytest.fixture
def cluster(here):
    with running_cluster(here) as found:
        yield found


def test_a_killed_worker_and_a_killed_batch_cost_no_result(here, cluster):
    address, workers = cluster
    (here / "in").mkdir()
    for n in range(2, 18):
        problems.queens(n).save(f"in/queens{n}.xml")
    arguments = ("batch", "in", "--output", "out", "--scheduler", address)
    batch = start(*arguments)
    wait_for(lambda: len(records()) >= 3)
    workers[0].kill()
    wait_for(lambda: len(records()) >= 7)
    batch.kill()
    batch.communicate()
    done = len(records())
    summary = ask(*arguments)
    assert (summary["verified"], summary["attempted"]) == (16, 16 - done)
    for name, record in records().items():
        status = "UNSAT" if name in ("queens2.xml", "queens3.xml") else "SAT"
        assert veridic.check(f"out/{record['bundle']}", model=f"in/{name}").status == status
        assert record["status"] == status


def test_a_proof_is_checked_in_stretches(here, cluster):
    veridic.certify(problems.golomb(8), keep=here)
    assert ask("check", "proof.trimmed.pbp", "--scheduler", cluster[0])["objective"] == 34
    lines = (here / "proof.trimmed.pbp").read_text().splitlines()
    nogoods = [at for at, line in enumerate(lines) if line.startswith("n ")]
    for at in nogoods[:: (len(nogoods) - 1) // 2]:
        bad = [*lines[:at], lines[at].partition(":")[0] + ":", *lines[at + 1 :]]
        result = veridic.check(write(here / "bad.pbp", "\n".join(bad)), scheduler=cluster[0])
        assert (result.verified, result.step) == (False, int(lines[at].split()[1]))


def listening(pid):
    """The addresses, as the kernel spells them."""
    sockets = set()
    for descriptor in Path(f"/proc/{pid}/fd").iterdir():
        with suppress(OSError):
            sockets.add(str(descriptor.readlink()))
    tables = "".join(path.read_text() for path in Path("/proc/net").glob("tcp*"))
    rows = [line.split() for line in tables.splitlines()]
    return {r[1].split(":")[0] for r in rows if r[3] == "0A" and f"socket:[{r[9]}]" in sockets}


def test_the_local_cluster_with_limits_and_a_bad_model(here):
    shutil.copy("pigeons.xml", "=sum(1).xml")
    write(here / "broken.xml", "<instance>")
    write(here / "large.cnf", "p cnf 1900000 1\n1 0\n")
    problems.golomb(14).save("hard.xml")
    models = ("=sum(1).xml", "broken.xml", "large.cnf", "hard.xml")
    limits = ("--time-limit", 5, "--memory-limit", 300, "--check-limit", 100)
    batch = start("batch", *models, "--output", "out", "--jobs", 2, *limits)
    wait_for(records)
    assert listening(batch.pid) == {"0100007F"}
    assert batch.communicate()[1] == ""
    found = records()
    assert [found[name]["exit_code"] for name in models] == [0, 2, 3, 0]
    assert (found["hard.xml"]["status"], found["hard.xml"]["verified"]) == ("SAT", True)
    assert found["broken.xml"]["error"].startswith("broken.xml:1")
    with open("out/results.csv") as stream:
        first = next(csv.DictReader(stream))
    assert (first["file"], first["status"], first["verified"]) == ("'=sum(1).xml", "UNSAT", "true")
