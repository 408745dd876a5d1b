"""pyproject.toml declares what the package imports."""

import ast
import sys
import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.lakes import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
EXTRAS = [PROJECT["optional-dependencies"][name] for name in ("app", "cluster", "sensitivity")]
FOR_USERS = [Requirement(line) for group in [PROJECT["dependencies"], *EXTRAS] for line in group]
# These two requirements are met by a distribution of another name.
BROUGHT_BY = {"distributed": "dask", "solara-ui": "solara"}


def imported(source):
    """The top-level packages, also of imports within functions and of those made by a string."""
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Import(names=aliases):
                yield from (alias.name.partition(".")[0] for alias in aliases)
            case (
                ast.ImportFrom(module=name)
                | ast.Call(func=ast.Attribute(attr="import_module"), args=[ast.Constant(name)])
            ):
                yield name.partition(".")[0]


def undeclared(sources):
    packages = {package for source in sources for package in imported(source)}
    declared = {canonicalize_name(requirement.name) for requirement in FOR_USERS}
    providers = metadata.packages_distributions()

    def is_declared(package):
        names = map(canonicalize_name, providers.get(package, [package]))
        return any(BROUGHT_BY.get(name, name) in declared for name in names)

    third_party = packages - sys.stdlib_module_names - {"ibmlake"}
    return sorted(package for package in third_party if not is_declared(package))


def test_every_imported_package_is_declared():
    paths = [*(ROOT / "ibmlake").rglob("*.py"), *(ROOT / "experiments").glob("*.py")]
    assert undeclared(path.read_text(encoding="utf-8") for path in paths) == []


def test_a_package_that_only_comes_with_another_would_show():
    source = "import numpy, PIL.Image\ndef f():\n from dateutil import tz\n x.import_module('six')"
    assert undeclared([source]) == ["PIL", "dateutil", "six"]


def test_a_future_numba_is_not_installed_untested():
    (allowed,) = [r.specifier for r in FOR_USERS if r.name == "numba" and not r.marker]
    assert metadata.version("numba") in allowed
    assert "0.99" not in allowed
