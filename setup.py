"""Compiles the hot modules with mypyc. Without a C compiler the package installs interpreted."""

import gc
import os
import re
import shlex
import shutil
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROOTS = ("src", "prooflog", "trimmer", "checker")
# These gain little, or hold classes that Python extends. Signal handlers run in `budget`.
INTERPRETED = re.compile(
    r"__init__|__main__|model/(runtime/(?!pacing)|lowering/earlier)"
    r"|model/(prologue|lowering/(limbs|costs)|source/(enclosures|versions|printing|rays))"
    r"|model/formats/(reading|smtlib|rounding|rows|programs/keywords|cpsat/proto)"
    r"|model/formats/(xcsp3/(symbols|marks)|flatzinc/(floats|sets|json))"
    r"|prooflog/(bundles|loading)"
    r"|solver/(options|relaxation/simplex|local/lifted|presolve/(thresholds|passes))"
    r"|solver/optimise/(listener|solver|methods|enumeration|inverse|local_search)"
    r"|solver/(arithmetic/(curves|integers)|decomposition/master)"
    r"|trimmer/(trim|cores|usefulness|importers/(faults|importing|recognition|scopes))"
    r"|checker/(check|lean/bridge|veripb/(bridge|export|legend))"
)
# A module joins the first unit that matches its name. Calls are inlined only within a unit, and
# -O3 takes twice as long to compile as -O1, and six times as long as -O0.
UNITS = {
    "cold": (
        "-O0",
        r"solver/optimise/(?!vivification|lp_search|cores)|solver/local/invariants"
        r"|solver/(arithmetic/(?!relaxation)|presolve/(?!probing|clauses|equiv|tables|prec|parallel))"
        r"|solver/search/(learning/(automaton|diagram)|branching/(choice|annotations))"
        r"|model/(lowering/decompositions|source/(intervals|reals))|prooflog/framing|trimmer/steps"
        r"|checker/(reals/forward|veripb/(?!tracing|formula|integers))|trimmer/importers/(drcp|elab)",
    ),
    "warm": (
        "-O1 -fno-tree-pta -fno-tree-dominator-opts -fno-tree-dse -fno-dse -fno-tree-fre"
        " -fno-tree-loop-optimize -fno-thread-jumps -fno-ipa-modref -fira-region=one",
        r"solver/(presolve|optimise|structure|decomposition/(?!pricing)|symmetry/(?!automorph)|local/memetic|propagators/indexed|local/wiring|core/(problem|journal|objective|layout))"
        r"|solver/propagators/(cycles|loading|gating|str|mdd|valid)"
        r"|solver/(relaxation/(?!program|duals|columns|totals|cuts/rounding)|local/(subsearch|walksat|moves)|search/nogoods/(metrics|schemes))"
        r"|solver/search/(learning/(?!uip)|branching/(bivs|min_inv|failures|neighb|lns|fractional))"
        r"|model|checker/(veripb|reals|lean)|trimmer/importers|prooflog/(derivations|composing|symmetries)",
    ),
    "search": ("-O3", "solver"),
    "proofs": ("-O2", "trimmer|checker|prooflog"),
}
FLAGS = ["-fno-semantic-interposition", "-fvisibility=hidden", "-w", "-Wno-misleading-indentation"]
FLAGS += ["--param", "builtin-expect-probability=99", "-fno-asynchronous-unwind-tables", "-pipe"]
METADATA = {"egg_info", "dist_info", "sdist"}
ENTRY_POINT = re.compile(
    r"^(?=[\w *]+(CPyPy_\w+|__top_level__)\(.*\) \{$|static [\w *]+\n.*void \*closure\)$)", re.M
)
IN_RANGE = re.compile(r"= (\(uint64_t\)\w+ < \(uint64_t\)\w+);")


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    header = Path(sysconfig.get_paths()["include"], "Python.h")
    return bool(shutil.which(compiler[0])) and header.exists()


def with_hints(source: Path) -> None:
    # Unless an index is likely to be in range, gcc makes each access jump there and back.
    text = IN_RANGE.sub(r"= likely(\1);", source.read_text())
    # A module's body and the wrappers for Python's calls are a quarter of the code.
    source.write_text(ENTRY_POINT.sub('__attribute__((optimize("O0"))) ', text))


def in_units(sources: list[str]) -> list[str]:
    units = []
    for name, (_, pattern) in UNITS.items():
        wanted = re.compile(f"__native_veridic_({pattern.replace('/', '___')})")
        members = [source for source in sources if wanted.match(Path(source).name)]
        sources = [source for source in sources if source not in members]
        for member in members:
            with_hints(Path(member))
        unit = Path(members[0]).with_name(f"{name}.c")
        unit.write_text("".join(f'#include "{Path(member).name}"\n' for member in members))
        units.append(str(unit))
    return sorted(units, key=lambda unit: Path(unit).stem != "search") + sources  # it is longest


def extensions() -> list[Extension]:
    # pip first runs this file twice for the metadata, which needs no C.
    if os.environ.get("VERIDIC_INTERPRETED") or METADATA & set(sys.argv) or not can_compile():
        return []
    from mypyc.build import mypycify

    modules = [path for root in ROOTS for path in sorted(Path(root).glob("veridic_*/**/*.py"))]
    paths = [str(path) for path in modules if not INTERPRETED.search(path.as_posix())]
    gc.disable()  # mypyc frees little before it ends
    found = mypycify(paths, multi_file=True, debug_level="0", group_name="veridic_native")
    found[0].sources = in_units(found[0].sources)
    for extension in found:
        extension.extra_compile_args = [*extension.extra_compile_args, *FLAGS]
    return found


class BuildInParallel(build_ext):
    def build_extensions(self) -> None:
        compile_all = self.compiler.compile

        # Each module has a stub that loads the library. Python.h would be most of its cost.
        header, stub = Path("build", "stubs.h"), self.extensions[-1]
        header.write_text("#include <Python.h>\n")
        includes = [f"-I{folder}" for folder in self.compiler.include_dirs]
        precompile = [*includes, *stub.extra_compile_args, "-O0", "-x", "c-header", str(header)]
        self.compiler.spawn([*self.compiler.compiler_so, *precompile])

        def compile_apart(sources: list[str], extra_postargs: list[str], **rest: object) -> list:
            def one(source: str) -> str:
                level = UNITS.get(Path(source).stem, ("-O2",))[0].split()
                level = level if len(sources) > 1 else ["-O0", "-include", str(header)]
                return compile_all([source], extra_postargs=extra_postargs + level, **rest)[0]

            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(one, sources))

        self.compiler.compile = compile_apart
        self.parallel = os.cpu_count()
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildInParallel})
