"""Prints the lowest version of each dependency that pyproject.toml allows, as pip's requirements."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, floor = re.match(r"([\w.-]+)>=([\d.]+)", requirement).groups()
    print(f"{name}=={floor}")
