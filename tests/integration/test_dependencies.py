"""The declared dependencies are exactly what the product imports."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def normalised(requirement):
    return re.sub(r"[_.]", "-", re.match(r"[\w.-]+", requirement)[0].lower())


def imported_modules():
    for path in (ROOT / "rtmon").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


@pytest.mark.slow
def test_what_is_imported_is_declared_and_nothing_else():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    required = {normalised(line) for line in project["dependencies"]}
    optional = {normalised(line) for line in project["optional-dependencies"]["dask"]}
    packages = {module.partition(".")[0] for module in imported_modules()}
    homes = packages_distributions()
    imported = {
        normalised(homes.get(package, [package])[0])
        for package in packages - sys.stdlib_module_names - {"rtmon"}
    }
    assert imported - optional == required
