"""Checks a user's subclasses of the Mesa plant and lake, and marks the experiment with them."""

from dataclasses import replace
from typing import Any

import ibmlake
from ibmlake.errors import InputError
from ibmlake.experiment.experiment import Experiment
from ibmlake.experiment.models.checks import COLUMNS
from ibmlake.study.running.tasks import Options


def with_subclasses(experiment: Experiment, options: Options) -> Experiment:
    """The experiment, marked with the subclasses that run in it, so that it never runs without."""
    marks: dict[str, Any] = {}
    for argument, given, name in [
        ("plant", options.plant, "Macrophyte"),
        ("lake", options.lake, "LakeModel"),
    ]:
        key = f"{argument}_class"
        if given is not None and not (
            isinstance(given, type) and issubclass(given, getattr(ibmlake, name))
        ):
            raise InputError(f"{argument} = {given!r} must be a subclass of ibmlake.{name}.")
        if given is None or given is getattr(ibmlake, name):
            if experiment[key]:
                raise InputError(
                    f"This experiment was run with the subclass {experiment[key]}. Pass it again "
                    f'from Python, as {argument}=..., with engine="mesa"; or remove {key}.'
                )
        else:
            marks[key] = given.__qualname__
        if given and (options.engine != "mesa" or not experiment.has_individuals):
            raise InputError(
                f"Only Mesa can run a {given.__name__}: the compiled engine and the ODEs would "
                'ignore it. Run an ensemble with engine="mesa".'
            )
    if options.lake and options.lake.reporters:
        marks["reporters"] = tuple(options.lake.reporters)
    elif experiment["reporters"]:
        raise InputError("Only a subclass of LakeModel has reporters. Pass it, or remove that key.")
    marked = replace(experiment, given={**experiment.given, **marks}) if marks else experiment
    for name in marks.get("reporters", ()):
        if name in COLUMNS or marked.example.variables.count(name) > 1:
            raise InputError(f"The reporter {name} has the name of a table's column. Rename it.")
    return marked
