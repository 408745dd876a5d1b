"""The table `key_results` is stored with a run, and derived for the folders of earlier releases."""

import json
import shutil

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.report.answer.common import paragraphs
from ibmlake.study import runner
from ibmlake.study.computing.key_results import key_results
from tests.answers import assert_answered, headline, key, unknown_numbers
from tests.lakes import GRAZED, ROOT, SMALL, individuals

FOLDERS = sorted(manifest.parent for manifest in ROOT.glob("tests/*/*/manifest.json"))


def as_before_key_results(folder):
    manifest = json.loads((folder / "manifest.json").read_text())
    (folder / manifest["tables"].pop("key_results")["file"]).unlink()
    (folder / "manifest.json").write_text(json.dumps(manifest))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    sweep = {"macrophytes.capacity": [40, 50], "macrophytes.rule": ["balanced", "script"]}
    return ibmlake.run(SMALL | {"sweep": sweep}, out=folder, report=False, workers=1), folder


def test_the_stored_table_and_the_derived_one_are_the_same(stored, tmp_path):
    result, folder = stored
    assert_frame_equal(ibmlake.load_result(folder).key_results, result.key_results)
    as_before_key_results(shutil.copytree(folder, tmp_path / "older"))
    older = ibmlake.load_result(tmp_path / "older")
    assert_frame_equal(older.key_results, result.key_results)
    assert older.answer == result.answer


def test_a_row_has_its_swept_values_unless_it_is_about_all_treatments(stored):
    swept = ["macrophytes.capacity", "macrophytes.rule"]
    assert key(stored[0], "final_plants", 3)[swept].tolist() == [50, "script"]
    assert key(stored[0], "treatments")[["treatment", *swept]].isna().all()


def test_a_number_that_is_no_key_result_would_show(stored):
    plants = key(stored[0], "final_plants", 0)["value"]
    text = f"There are {plants:.1f} plants, not 1,234.5, in 100 % and not 37.77 % of the lakes."
    assert unknown_numbers(text, stored[0]) == ["37.77", "1,234.5"]


def test_opening_an_older_folder_runs_no_model_file(tmp_path):
    individuals(SMALL, {"macrophytes.model": GRAZED, "counterparts": []}).save(
        tmp_path, report=False
    )
    as_before_key_results(tmp_path)
    (tmp_path / "grazed.py").write_text("raise RuntimeError('the file was run')")
    older = ibmlake.load_result(tmp_path)
    assert "key_results" in older.tables and len(older.final) == 20
    with pytest.raises(ibmlake.InputError, match="the file was run"):
        older.key_results  # noqa: B018


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_a_released_folder_has_an_answer_but_no_mean_from_its_records(folder):
    result = ibmlake.load_result(folder)
    assert_answered(result)
    assert "mean_plants" not in set(result.key_results["quantity"])


def test_a_fault_in_the_key_results_does_not_cost_the_run(monkeypatch, tmp_path):
    monkeypatch.setattr(runner, "key_results", lambda *_: 1 / 0)
    with pytest.warns(RuntimeWarning, match="key results failed: ZeroDivisionError"):
        individuals(SMALL, out=tmp_path, report=False)
    assert_answered(ibmlake.load_result(tmp_path))


def test_a_failure_stands_in_the_headline():
    failing = {"macrophytes.rule": "printed", "replicates": 5, "duration": 10}
    result = individuals(failing, {"sweep.turbidity.rate": [30, 0.1]})
    assert headline(result).endswith("Part of the work failed in 1 of 2 treatments.")
    nothing = individuals(failing, {"turbidity.rate": 30})
    assert nothing.answer == "Part of the work failed in 1 of 1 treatment."


def test_a_case_that_was_fitted_to_a_claim_does_not_count_for_it():
    experiment = ibmlake.load("fowler-morrow-1", {"claims": "food-web-phosphorus"})
    cases = pd.DataFrame({"claim": "c", "case": ["printed", "fitted"], "holds": ["no", "yes"]})
    found = key_results(Dataset(experiment, {"claims": cases}), [])
    (said,) = paragraphs(Dataset(experiment, {"key_results": found}), [])
    assert said.startswith("The published claim is not reproduced.")
