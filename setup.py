"""Compiles the hot modules with mypyc. Without a C compiler the package installs interpreted."""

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
# Signal handlers run in `budget`; the others gain nothing, or hold classes that Python extends.
INTERPRETED = {
    "veridic_model": {
        "budget",
        "compression",
        "enclosures",
        "errors",
        "files",
        "limits",
        "outputs",
        "processes",
        "reading",
        "versions",
    },
    "veridic_solver": {"options", "listener", "simplex"},
    "veridic_prooflog": {"bundles", "loading"},
    "veridic_trimmer": {"trim", "cores", "usefulness", "faults", "importing", "recognition"},
    "veridic_checker": {"__main__", "check", "bridge", "export"},
}
# A module joins the first unit that matches its name. Calls are inlined only within a unit, and
# -O3 takes twice as long to compile as -O1, and six times as long as -O0.
UNITS = {
    "cold": (
        "-O0",
        r"solver/optimise/(?!vivification|lp_search|cores)|solver/local/(invariants|definitions)"
        r"|model/lowering/(earlier|limbs|decompositions|costs)|model/source/printing"
        r"|model/formats/(smtlib|rounding|rows|programs/(document|keywords)|xcsp3/(symbols|marks))"
        r"|checker/veripb/(legend|opb)|trimmer/importers/(faults|scopes|elaboration)",
    ),
    "warm": (
        "-O1",
        r"solver/(arithmetic|presolve|optimise|local/wiring|core/(problem|journal|objective))"
        r"|solver/(propagators/cycles|relaxation/(linearisation|encodings))"
        r"|checker/(veripb|reals)",
    ),
    "search": ("-O3", "solver"),
    "models": ("-O1", "model"),
    "proofs": ("-O2", "trimmer|checker|prooflog"),
}
FLAGS = ["-fno-semantic-interposition", "-fvisibility=hidden", "-w", "-Wno-misleading-indentation"]
FLAGS += ["--param", "builtin-expect-probability=99"]
METADATA = {"egg_info", "dist_info", "sdist"}
IN_RANGE = re.compile(r"= (\(uint64_t\)\w+ < \(uint64_t\)\w+);")


def can_compile() -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    header = Path(sysconfig.get_paths()["include"], "Python.h")
    return bool(shutil.which(compiler[0])) and header.exists()


def with_hints(source: Path) -> None:
    """Says that an index is likely to be in range, or gcc makes each access jump there and back."""
    source.write_text(IN_RANGE.sub(r"= likely(\1);", source.read_text()))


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

    paths = [
        str(path)
        for root in ROOTS
        for package, skipped in INTERPRETED.items()
        for path in sorted(Path(root, package).rglob("*.py"))
        if path.stem not in skipped and path.stem != "__init__"
    ]
    found = mypycify(paths, multi_file=True, debug_level="0", group_name="veridic_native")
    found[0].sources = in_units(found[0].sources)
    for extension in found:
        extension.extra_compile_args = [*extension.extra_compile_args, *FLAGS]
    return found


class BuildInParallel(build_ext):
    def build_extensions(self) -> None:
        compile_all = self.compiler.compile

        def compile_apart(sources: list[str], extra_postargs: list[str], **rest: object) -> list:
            def one(source: str) -> str:
                level = UNITS.get(Path(source).stem, ("-O2",))[0]
                return compile_all([source], extra_postargs=[*extra_postargs, level], **rest)[0]

            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(one, sources))

        self.compiler.compile = compile_apart
        self.parallel = os.cpu_count()
        super().build_extensions()


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildInParallel})
