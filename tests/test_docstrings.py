"""What `help` says of each public name is complete, and its examples run."""

import doctest
import inspect
import re

import pytest

import ibmlake
from tests.test_structure import MEMBERS

NEVER_CALLED = {"Experiment", "Result", "Macrophyte", "InputError", "SimulationError"}
WITH_EXAMPLES = {"ibmlake", "load", "run", "replay", "LakeModel", "Macrophyte"}
WITH_EXAMPLES |= {"PlantModel", "PlanktonModel", "Parameter"}


def entries(thing, section):
    """The names in one section of a NumPy docstring, if each is followed by a description."""
    found = re.search(rf"^{section}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    return re.findall(r"^(\w[^:\n]*?)(?: : .+)?\n    \S", found[1], re.M) if found else []


def documented():
    for name in ibmlake.__all__:
        yield name, (thing := getattr(ibmlake, name))
        yield from ((f"{name}.{one}", getattr(thing, one)) for one in entries(thing, "Methods"))


DOCUMENTED = dict(documented())


@pytest.mark.parametrize("name", DOCUMENTED)
def test_each_argument_and_the_result_are_described(name):
    thing = DOCUMENTED[name]
    assert thing.__doc__.splitlines()[0].endswith(".")
    if name not in NEVER_CALLED:
        signature = inspect.signature(thing.__init__ if isinstance(thing, type) else thing)
        assert entries(thing, "Parameters") == [p for p in signature.parameters if p != "self"]
        assert bool(entries(thing, "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", MEMBERS)
def test_each_promised_member_is_described(name):
    thing = getattr(ibmlake, name)
    promised = {member for member in MEMBERS[name].split() if not member.startswith("_")}
    assert promised <= {*entries(thing, "Attributes"), *entries(thing, "Methods")}


def test_each_described_attribute_exists():
    lake = ibmlake.LakeModel({"seed": 1})
    result = ibmlake.run({"seed": 1, "replicates": 2, "counterparts": []})
    for instance in (lake, lake.agents[0], result, result.experiment):
        assert {*entries(type(instance), "Attributes")} <= {*dir(instance)}


def test_the_package_introduces_every_name():
    assert [name for name in ibmlake.__all__ if f"`{name}`" not in ibmlake.__doc__] == []


EXAMPLES = {
    name: thing.__doc__
    for name, thing in {"ibmlake": ibmlake, **DOCUMENTED}.items()
    if name in WITH_EXAMPLES or ">>>" in thing.__doc__
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_run(name):
    example = doctest.DocTestParser().get_doctest(
        EXAMPLES[name], {"__name__": "example"}, name, None, None
    )
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
