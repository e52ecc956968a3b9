"""`certify --scheduler`: one proof from the cubes of workers that die or lie."""

import zlib
from contextlib import nullcontext

import pytest

import veridic
from support import problems
from support.clusters import running_cluster
from support.commands import needs_module, wait_for
from support.oracle import write
from veridic.cluster.cubes import Conquest, Job
from veridic.cluster.splicing import screen_cube
from veridic.version import VERSION
from veridic_model.kernel.atoms import GE, atom
from veridic_model.lowering.lower import lower
from veridic_model.runtime.errors import ProofError
from veridic_solver.core.scaffold import header_for
from veridic_solver.presolve.bounds import read_bounded

pytestmark = needs_module("distributed")

DYING = """
import os, signal
from veridic.cluster import cubes

def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)

cubes.trim_stretch = die
"""
LYING = """
from veridic.cluster import cubes

honest = cubes.trim_stretch

def false(*arguments):
    return b"\\n".join(
        line.partition(b":")[0] + b":" if line[:1] == b"n" else line
        for line in honest(*arguments).splitlines()
    )

cubes.trim_stretch = false
"""


def certified_on(here, preload):
    from distributed import Client

    with running_cluster(here, "--preload", write(here / "fault.py", preload)) as (
        address,
        workers,
    ):
        with Client(address, set_as_default=False) as client:
            wait_for(lambda: len(client.nthreads()) == 2)
        model = problems.golomb(10).save("m.xml")
        result = veridic.certify(model, scheduler=address, bundle="b.zip", keep="kept")
        died = [worker.poll() is not None for worker in workers]
    assert (result.verified, result.status, result.objective) == (True, "OPTIMUM", 55)
    assert b"\n% cube " in (here / "kept" / "proof.pbp").read_bytes()
    assert veridic.check("b.zip").status == "OPTIMUM"
    return result, died


def test_a_worker_is_killed_in_the_midst_of_its_cube(here):
    assert certified_on(here, DYING)[1] == [True, False]


def test_a_false_cube_is_found_out_and_solved_again(here):
    result, died = certified_on(here, LYING)
    assert "cube was discarded" in result.warning
    assert died == [False, False]


@pytest.mark.parametrize(
    ("steps", "sound"),
    [
        (b"i 50 1 1>=3 :\n", True),
        (b"i 50 1 1>=2 :\n", False),
        (b"i 50 1 2>=3 :\n", False),
        (b"n 50 1>=3 : 49\n", False),
        (b"n 50 1>=3\n", False),
        (b"i 50 1 1>=3 :\nc UNSAT by=50\n", False),
        (b"s 50 3 3\n", False),
        (b"", False),
        (b"\xff\x00 \n", False),
        (None, False),
    ],
)
def test_a_damaged_cube_is_refused(here, steps, sound):
    m = veridic.Model()
    m.add(m.int(0, 9) + m.int(0, 9) <= 2)
    model = read_bounded(path := m.save("m.xml"))
    header = header_for(model, lower(model), here / "p.pbp", False)
    job = Job("", VERSION, {}, "m.xml", path.read_bytes(), header.text(), {}, False, 1)
    found = Conquest(b"no zlib" if steps is None else zlib.compress(steps), 2, 50, [], [], 0, 0)
    with nullcontext() if sound else pytest.raises(ProofError):
        spliced = screen_cube(job, found, [atom(1, GE, 3)], [], 7)
        assert zlib.decompress(spliced.steps).split() == b"i 7 1 1>=3 : n 8 1>=3 : 7".split()
