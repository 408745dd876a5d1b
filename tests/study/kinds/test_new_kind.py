"""A new kind of experiment is a module for loading and one for running, and touches no other."""

import shutil
import subprocess
import sys

import pytest

from tests.lakes import ROOT

LOADING = """
from ibmlake.errors import InputError
from ibmlake.experiment.kinds import Kind
from ibmlake.model.parameter import Parameter


def check_treatment(treatment, treatments):
    if treatment["scaled.factor"] > treatment["macrophytes.capacity"]:
        raise InputError("The factor is too large.")


KIND = Kind(
    keys={"scaled.factor": Parameter("scaled.factor", 2.0, meaning="multiplies the founders")},
    check_treatment=check_treatment,
)
"""
RUNNING = """
import pandas as pd

from ibmlake.study.kinds import Study
from ibmlake.study.running.tasks import Task


def tasks(experiment, options):
    for each in experiment.treatments():
        row = {"treatment": each.index, "value": each["scaled.factor"] * each.initial_count}
        work = lambda stop, row=row: {"scaled": pd.DataFrame([row])}
        yield Task("scaling", range(each.index, each.index + 1), work, 1)


STUDY = Study(
    tasks=tasks,
    columns=lambda experiment: {"scaled": ["value"]},
    describe=lambda experiment: "The founders, scaled.",
    answer=lambda dataset: [f"They add up to {dataset['scaled']['value'].sum():g}."],
    headline=lambda dataset: dataset["scaled"],
    charts=lambda dataset: [],
)
"""
SCRIPT = """
import pathlib, pytest, ibmlake

ibmlake.run({"kind": "scaled", "sweep.macrophytes.initial_count": [3, 4]}, out="out")
assert ibmlake.load_result("out").scaled["value"].tolist() == [6, 8]
assert ibmlake.load_result("out").answer == "They add up to 14."
assert "factor = 2.0" in pathlib.Path("out/experiment.toml").read_text()
assert "The founders, scaled." in pathlib.Path("out/report.html").read_text()
assert "scaled.factor has no effect unless" in ibmlake.load({"scaled.factor": 3}).notes[0]
for wrong, message in [({"factor": 51}, "too large"), ({"factr": 1}, "mean 'scaled.factor'")]:
    with pytest.raises(ibmlake.InputError, match=message):
        ibmlake.load({"kind": "scaled", "scaled": wrong})
"""


@pytest.mark.slow
def test_two_modules_give_keys_checks_tables_and_a_report(tmp_path):
    shutil.copytree(ROOT / "ibmlake", tmp_path / "ibmlake", ignore=shutil.ignore_patterns("*.nb?"))
    for folder in ("experiments", "data"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    (tmp_path / "ibmlake/experiment/kinds/scaled.py").write_text(LOADING)
    (tmp_path / "ibmlake/study/kinds/scaled.py").write_text(RUNNING)
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert not done.returncode, done.stderr
