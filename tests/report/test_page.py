import re

import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.report import prose
from tests.lakes import SMALL, merged


def test_the_page_stands_alone_and_keeps_text_as_text(tmp_path):
    settings = {
        "title": "<script>alert(1)</script> $a_",
        "turbidity.background": 4,
        "replicates": 300,
        "duration": 99,
    }
    more = {
        "counterparts": ["fixed", "distribution", "stepped", "lande"],
        "traits.shade.cost": 0,
        "traits.neutral.cost": 3,
    }
    result = ibmlake.run(merged(SMALL, settings, more), out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script>" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $a_" in page
    assert set(re.findall(r'(?:src|href)="(\w+)', page)) == {"data"}
    assert page.count("<img") == len(result.figures) == len(list(tmp_path.glob("figures/*.pdf")))
    assert "lande is left out" in page
    ending = page[page.index("<h2>Sources") :]
    assert "Fowler-Morrow" in ending
    assert "turbidity.background" in ending
    assert "turbidity.rate" not in ending


def test_two_groups_and_the_causes_are_put_in_words(tmp_path):
    ibmlake.run({"seed": 1, "turbidity.background": 4}, out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "the mean describes no single lake" in page
    assert "mainly through trait variation and evolution" in page


@pytest.mark.slow
def test_a_sweep_of_many_keys_gives_figures_of_bounded_size():
    sweep = {
        "macrophytes.rule": ["balanced", "script"],
        "macrophytes.initial_count": [1, 3, 10, 30],
        "traits.shade.initial_range": [[0, 0], [-1, 1]],
        "traits.shade.mutation_sd": [0, 0.001, 0.01, 0.1],
    }
    result = ibmlake.run(merged(SMALL, {"sweep": sweep, "replicates": 1, "counterparts": []}))
    assert {"survival-map", "final", "time-population", "differences"} < set(result.figures)
    assert all(max(result.plot(name).get_size_inches()) < 13 for name in result.figures)


def test_a_few_survivors_are_not_passed_over(tmp_path):
    settings = {"turbidity.background": 5, "traits.shade.initial_shape": 2, "counterparts": []}
    result = ibmlake.run(merged(settings), out=tmp_path)
    assert not result.outcomes["two_groups"].item()
    page, share = (tmp_path / "report.html").read_text(), (result.final["population"] >= 25).mean()
    assert 0.02 < share < 0.06
    assert "Some lakes survive" in page
    assert f"{100 * share:.3g} % with 25 or more" in page


def test_a_caution_names_its_scenario():
    experiment = ibmlake.load({"scenarios": [{"name": "calm"}, {"name": "rough"}]})
    outcomes = pd.DataFrame({"treatment": [1], "two_groups": False, "collapsed_share": 0.25})
    final = pd.DataFrame({"treatment": 1, "population": [0, 50, 50, 50]})
    (said,) = prose.cautions(Dataset(experiment, {"outcomes": outcomes, "final": final}))
    assert "In scenario 'rough', 25 % of the lakes end with fewer than 5 plants" in said
