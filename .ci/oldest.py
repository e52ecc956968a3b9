"""Prints the oldest version of each dependency that `pyproject.toml` allows, for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
listed = [one for name in extras if name not in ("test", "dev") for one in extras[name]]
for requirement in project["dependencies"] + listed:
    name, version = re.match(r"(.+?)>=([\d.]+)", requirement).groups()
    print(f"{name}=={version}" + ".*" * (name == "ortools"))  # which numbers its builds
