"""Writes docs/parameters.md from the declarations: python -m tests.parameter_page"""

from ibmlake.experiment.keys import run_parameters
from ibmlake.model.plankton import published_models
from ibmlake.report.parameters import lake_parameters, plankton_parameters, written
from tests.lakes import ROOT

PAGE = ROOT / "docs/parameters.md"


def table(parameters, columns=6):
    rows = [["key", "default", "unit", "meaning", "allowed", "source"], ["---"] * 6]
    for key, p in parameters.items():
        rows.append([f"`{key}`", written(p.default), p.unit, p.meaning, p.allowed, p.source])
    return "\n".join(f"| {' | '.join(row[:columns])} |" for row in rows)


def text():
    parts = [
        "# Parameters",
        "This page is generated from the declarations. `ibmlake parameters` prints the same.",
        "## The run",
        table(run_parameters(), columns=5),
        "## Plants and water",
        "The traits `growth`, `clearing` and `neutral` have the keys and defaults of `shade`.",
        table(lake_parameters()),
    ]
    for name, model in published_models().items():
        assumptions = "\n".join(f"- {assumption}" for assumption in model.assumptions)
        parts += [f"## `{name}`", model.source, table(plankton_parameters(model)), assumptions]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
