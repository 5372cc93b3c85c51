import ast
import re
import sys
import tomllib
from importlib import metadata

from support import ROOT


def project_of(requirement):
    return re.sub(r"[-_.]+", "-", re.match(r"[\w.-]+", requirement)[0]).lower()


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_imported_library_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = set(map(project_of, project["dependencies"] + project["optional-dependencies"]["slurm"]))
    imported = {name for path in (ROOT / "mixopt").rglob("*.py") for name in imported_packages(path)}
    libraries = imported - sys.stdlib_module_names - {"mixopt"}
    providers = metadata.packages_distributions()
    assert "numpy" in libraries
    assert [name for name in libraries if declared.isdisjoint(map(project_of, providers.get(name, [name])))] == []
