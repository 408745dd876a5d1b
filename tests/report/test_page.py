import re
from urllib.parse import unquote

import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis.dataset import Dataset
from ibmlake.report.words import prose
from ibmlake.report.words.cells import Cells
from ibmlake.report.words.schedule import schedule
from tests.lakes import SMALL, merged

TINY = {"seed": 1, "replicates": 3, "duration": 10, "counterparts": []}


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
    assert "<script>alert" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $a_" in page
    assert set(re.findall(r'src="(\w+)', page)) == {"data"}
    assert page.count("<img") == len(result.figures) == len(list(tmp_path.glob("figures/*.pdf")))
    assert "lande is left out" in page
    assert "Fowler-Morrow" in page[page.index("<h2>Sources") :]
    assert "<code>turbidity.background</code>" in page
    assert "turbidity.rate" not in page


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


def test_every_link_leads_to_a_file_and_every_table_has_one(tmp_path):
    result = ibmlake.run(TINY, workers=1)
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text()
    linked = {unquote(link) for link in re.findall(r'<a [^>]*href="([^"#]+)"', page)}
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("[!.]*.*")}
    assert linked == files - {"report.html"}
    assert {"summary.csv", "series.parquet", "figures/time.pdf"} < linked


def test_captions_and_terms_follow_the_definition_of_a_collapse():
    collapse = {"variable": "turbidity", "thresholds": [2, 1], "months": [1]}
    settings = TINY | {"collapse": collapse, "sweep": {"turbidity.background": [2, 5]}}
    result = ibmlake.run(settings, workers=1)
    said = "A lake collapses when its turbidity rises above 2 in January, and recovers below 1."
    assert dict(prose.definitions(result._dataset))["Collapse"] == said
    assert said in result._charts["final"].caption
    assert not any("capacity" in chart.caption for chart in result._charts.values())


def test_the_terms_say_which_key_a_label_stands_for():
    terms = dict(prose.definitions(Dataset(ibmlake.load("costly-defence"), {})))
    assert terms == {
        "Grazing": "The key macrophytes.grazing, in 1/d: deaths by waterfowl without defence."
    }


def test_the_schedule_names_each_event_and_gives_no_one_value_for_what_is_varied():
    assert schedule(ibmlake.load("biomanipulation")).to_numpy().tolist()[1:] == [
        ["planting", "on day 400", "puts in (varied) plants"],
        ["return of the fish", "on day 800", "sets fish biomass to 12 mg/L"],
    ]
    assert schedule(ibmlake.load("managers-rule"))[["when", "scenarios"]].to_numpy().tolist() == [
        ["at random, at a rate of 0.002 per day", "all"],
        ["on day 485, and then every 730 days", "schedule"],
        ["on finding turbidity above 0.9", "rule"],
    ]


def test_a_table_takes_the_words_of_the_labels():
    table = pd.DataFrame(
        {"traits.shade.initial_shape": [2, 100, None], "mean": [0.123456, None, 1]}
    )
    cells = Cells.of(ibmlake.load("turbidity-sweep"), table.convert_dtypes(), 5)
    assert (cells.columns, cells.numeric) == (["founders", "mean"], [False, True])
    assert cells.rows == [["varied", "0.1235"], ["alike", ""], ["", "1"]]
