"""The opening sentences, against runs whose outcome is known beforehand."""

import html
import re

import numpy as np
import pandas as pd
import pytest

import ibmlake
from ibmlake.analysis import estimates
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.estimates import Estimate
from ibmlake.experiment.source import built_in
from ibmlake.report import wording
from ibmlake.report.answer import happenings
from tests.lakes import IDENTICAL, ROOT, SMALL, individuals, merged

T0 = "turbidity.background"
FULL = {"replicates": 40, "macrophytes.capacity": 200, "macrophytes.initial_density": 1, T0: 1}
# A full lake in clear water, which an event empties and another fills again between two records.
BLINK = {
    **FULL,
    "duration": 40,
    "record_every": 20,
    "events": [{"time": 12, "remove": 1}, {"time": 15, "plant": 200}],
}
FOLDS = 2.577, 3.644  # of identical plants, along the background turbidity


def numbers(pattern, text):
    """Each # in the pattern stands for a number, and a * for any words."""
    parts = re.escape(pattern).replace(r"\#", r"(-?\d[\d,]*\.?\d*)").replace(r"\*", ".*?")
    found = re.search(parts, text)
    assert found, text
    return [float(number.replace(",", "")) for number in found.groups()]


def test_a_collapse_that_no_record_shows_is_reported_with_its_day_and_driver():
    ramp = {"forcing": {T0: {"points": [[0, 1], [40, 1.4]]}}}
    result = individuals(BLINK, ramp)
    assert result.series["population"].min() > 100
    assert result.outcomes[["collapsed_share", "ever_collapsed_share"]].values.tolist() == [[0, 1]]
    assert list(result.outcomes)[-3:] == [f"ever_collapsed_{x}" for x in ("share", "low", "high")]
    assert (
        "100 % [91, 100] of the lakes collapse, half of them by day 12, when background turbidity "
        "is 1.12. Of these, 100 % [91, 100] recover, half of them by day 15, when background "
        "turbidity is 1.15." in result.answer
    )
    header, row = (line.split() for line in str(result).splitlines())
    assert (header[3:5], row[3:5]) == (["extinct", "ever_collapsed"], ["0", "1"])


def test_a_later_collapse_is_put_in_days():
    answer = ibmlake.run(ibmlake.load(merged(BLINK), {"sweep.events.0.time": [5, 12]})).answer
    assert "puts off the collapse by 7 days and does not clearly move the recovery, each" in answer


def test_the_ends_of_a_sweep_are_not_compared_if_its_middle_lies_outside_them():
    for days, compared in [([5, 8, 12], True), ([5, 12, 8], False)]:
        answer = ibmlake.run(ibmlake.load(merged(BLINK), {"sweep.events.0.time": days})).answer
        assert ("puts off the collapse by" in answer) == compared


def test_lakes_that_start_collapsed_recover_first():
    events = [{"time": 5, "plant": 200}, {"time": 30, "remove": 1}]
    answer = individuals(BLINK, {"macrophytes.initial_density": 0, "events": events}).answer
    assert "The lakes start collapsed. 100 % [91, 100] of the lakes recover" in answer
    assert numbers("recover, half of them by day #. * again, half of them by day #.", answer) == [
        5,
        30,
    ]


def test_a_start_below_the_threshold_is_not_told_as_a_fall():
    answer = individuals({"replicates": 1, "sweep.macrophytes.initial_count": [2, 50]}).answer
    assert "At founders = 2, the lakes start collapsed." in answer
    assert "One replicate cannot tell" in answer
    assert "no clear" not in answer


def test_a_sweep_collapses_beyond_the_fold():
    sweep = {"sweep": {T0: [1, 2, 3, 5, 6, 7]}, "duration": 400, "record_every": 20}
    lake = {key: value for key, value in FULL.items() if key != T0}
    answer = individuals(lake, IDENTICAL, sweep).answer
    assert (
        "Most lakes collapse where background turbidity is 5 or more: 100 % [91, 100] at 5, "
        "against 0 % [0, 9] at 3." in answer
    )
    assert "Of the 120 lakes that collapse in all, none recover." in answer
    assert "trait" not in answer


def test_a_run_with_no_effect_reports_none():
    """A neutral trait changes no birth and no death."""
    sweep = {"sweep.traits.neutral.mutation_sd": [0.01, 0.02], "counterparts": ["fixed"]}
    answer = ibmlake.run(merged(FULL, IDENTICAL, sweep, {"replicates": 200})).answer
    assert "No lake collapses at any time: 0 % [0, 2] in each treatment." in answer
    assert "has no clear effect on the number of plants: the difference is 0." in answer
    assert "no clear evolution of the neutral trait" in answer
    assert "agrees in both treatments" in answer
    assert not re.search("raises|lowers|evolves|furthest", answer)


def test_an_effect_that_is_over_by_the_last_day_counts():
    """Without births or deaths, half the plants are missing for half the run."""
    frozen = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0, "duration": 100}
    events = [{"time": 25}, {"time": 75, "remove": 1, "plant": 200}]
    result = individuals(FULL, frozen, {"events": events, "sweep.events.0.remove": [0, 0.5]})
    assert set(result.final["population"]) == {200}
    size, low, high, before, _ = numbers(
        "lowers the number of plants by # [#, #], from # to #", result.answer
    )
    assert low < 50 < high
    assert low < size < high < low + 4
    assert before == 200


def test_chance_is_seldom_called_an_effect():
    """The largest of 30 differences that are all truly 0."""
    draws = np.random.default_rng(1).normal(size=(400, 30, 20))
    largest = [lakes[np.abs(lakes.mean(axis=1)).argmax()] for lakes in draws]
    assert np.mean([estimates.mean(lakes, among=30).is_clear for lakes in largest]) < 0.08
    assert np.mean([estimates.mean(lakes).is_clear for lakes in largest]) > 0.5


def test_a_trait_that_goes_out_and_comes_back():
    """A cost draws it to its optimum, which lies at 0.5 for a while."""
    trait = {"initial_sd": 0.3, "mutation_sd": 0.1, "cost": 2}
    optimum = {"points": [[0, 0.5], [600, 0.5], [601, 0]]}
    more = {"duration": 1200, "record_every": 20, "forcing": {"traits.neutral.optimum": optimum}}
    answer = individuals(FULL, IDENTICAL, more, {"traits.neutral": trait}).answer
    first, peak, day, last = numbers(
        "neutral trait evolves from # to # [*] on day #, then # [*] on day 1,200", answer
    )
    assert [first, peak, last] == pytest.approx([0, 0.5, 0], abs=0.05)
    assert day <= 620


TWO_SPECIES = {
    "species": {"chara": {"tolerance": 0.3}, "elodea": {"tolerance": 2}},
    "macrophytes.initial_density": 0.4,
    "duration": 600,
    "record_every": 30,
    T0: 2,
}
# Under a turbidity of 1, a depth d holds 1 / (1 + d^4) of its room: 0.94, 0.5 and 0.012.
BED = {"bed.depths": [0.5, 1, 3], "turbidity": {"initial": 1, "rate": 0}}


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
def test_the_tolerant_species_wins_and_the_deep_zone_stays_bare(kind):
    answer = individuals(FULL, IDENTICAL, TWO_SPECIES, {"kind": kind}).answer
    assert "The species elodea ends with the most plants" in answer
    assert ("plants in 100 % [91, 100] of the lakes" in answer) == (kind == "ensemble")
    assert ("end with both species is 0 % [0, 9]." in answer) == (kind == "ensemble")
    answer = individuals(FULL, IDENTICAL, BED, {"kind": kind}).answer
    assert re.search(r"vegetation reaches down to 1 m[,.]", answer)


def test_observations_are_set_beside_the_model():
    frozen = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0}
    points = {"observations.population.points": [[10, 200], [20, 197], [30, 196], [40, 200]]}
    answer = individuals(FULL, frozen, points).answer
    assert "4 observations of plants by 2.5 (root mean square), and is 1.75 too high" in answer
    assert "worse than a line at their mean, which misses by 1.79." in answer
    assert "holds 2 of the observations, and is 0 wide" in answer


def test_the_worst_gap_and_its_cause_are_those_of_its_own_day():
    """Selection holds up the plants for a while. In the end an event makes all the same again."""
    events = [{"time": 150, "remove": 1}]
    lake = {"replicates": 100, "macrophytes.capacity": 500, "macrophytes.initial_density": 0.2}
    result = ibmlake.run(merged(lake, {T0: 4, "duration": 160, "events": events}))
    row = result.comparison.query("variable == 'population' and counterpart == 'fixed'").iloc[0]
    assert list(row.index[-2:]) == ["worst_gap", "worst_time"]
    fixed = result.theory.query("variable == 'population' and counterpart == 'fixed'")["value"]
    gaps = result.series.groupby("time")["population"].mean() - fixed.to_numpy()
    assert (row["gap"], row["worst_time"]) == (0, gaps.abs().idxmax())
    assert row["worst_gap"] == pytest.approx(gaps.max())
    assert f"differs (+{gaps.max():.0f} on day {gaps.idxmax():g})" in str(result)
    assert numbers("off on day #, * mainly through trait variation", result.answer) == [
        gaps.idxmax()
    ]


def test_an_ode_has_alternative_states_between_its_folds():
    sweep = {T0: [1, 2, 3, 3.2, 3.4, 4, 5], "macrophytes.initial_count": [1, 50]}
    lake = {"kind": "ode", "duration": 5000, "record_every": 50}
    answer = ibmlake.run({**lake, "sweep": sweep}).answer
    assert "(alternative states) at background turbidity = 3 to 3.4." in answer
    assert "[" not in answer
    assert numbers("plants is # at background turbidity = 1, then", answer) == [50]


def test_a_slowly_driven_ode_tips_just_beyond_its_folds():
    ramp = {"forcing": {T0: {"points": [[0, 1], [40_000, 5], [80_000, 1]]}}}
    lake = {"kind": "ode", "duration": 80_000, "record_every": 50, "macrophytes.initial_count": 50}
    answer = ibmlake.run(lake | ramp).answer
    up, down = numbers("collapsed by * turbidity is #) and recovered by * is #)", answer)
    assert FOLDS[1] < up < FOLDS[1] + 0.1
    assert FOLDS[0] - 0.1 < down < FOLDS[0]


def test_folds_are_told_apart():
    answer = ibmlake.load_result(ROOT / "tests/golden/bifurcation").answer
    *folds, gap = numbers("collapses at # and recovers at #, a gap of #.", answer)
    assert folds == [FOLDS[1], FOLDS[0]] and gap == round(FOLDS[1] - FOLDS[0], 2)


def test_a_sensitivity_analysis_names_what_matters_and_what_does_not():
    ranges = {"traits.neutral.mutation_sd": [0.01, 0.1], T0: [2, 6]}
    analysis = {"method": "morris", "samples": 8, "ranges": ranges, "outputs": ["population"]}
    answer = individuals({"kind": "sensitivity", "sensitivity": analysis, "replicates": 5}).answer
    assert "plants depends most on background turbidity (" in answer
    assert re.search("no clear effect of mutation .* neutral", answer)


def test_the_report_opens_with_the_question_and_the_answer(tmp_path):
    result = individuals(BLINK, {"question": "Is 1 < 2?"}, out=tmp_path, report=False)
    result._charts = {}
    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    opening = re.findall(r"<p[^>]*>(.*)</p>", page[page.index("<section") : page.index("</sect")])
    assert opening[0] == "Is 1 &lt; 2?"
    assert "\n\n".join(map(html.unescape, opening)) == result.answer
    assert ibmlake.load_result(tmp_path).answer == result.answer


def test_failures_are_owned_up_to():
    failing = {"macrophytes.rule": "printed", "replicates": 5, "duration": 10}
    answer = individuals(failing, {"sweep.turbidity.rate": [30, 0.1]}).answer
    assert answer.startswith("Part of the work failed in 1 of 2 treatments")
    assert "collapse" not in individuals(failing, {"turbidity.rate": 30}).answer


@pytest.mark.parametrize("folder", ["golden/ensemble", "fixtures/format-1"])
def test_a_folder_without_the_new_columns_has_an_answer_and_its_worst_gaps(folder):
    stored = ibmlake.load_result(ROOT / "tests" / folder)
    assert "worst_gap" not in stored.comparison
    assert "collapse" in stored.answer
    rows = stored.theory.merge(stored.summary, on=["treatment", "time", "variable"])
    rows = rows.query("variable == 'population' and treatment == 0 and counterpart == 'fixed'")
    gaps = (rows["mean"] - rows["value"]).set_axis(rows["time"]).abs()
    gap, day = numbers("(# on day #)", str(stored).replace("+", ""))
    assert (abs(gap), day) == (pytest.approx(gaps.max(), abs=0.05), gaps.idxmax())


def test_every_built_in_asks_a_question():
    assert all(ibmlake.load(name)["question"].endswith("?") for name in built_in())


def test_a_share_is_never_rounded_to_none_or_all():
    assert wording.percent(Estimate(0.9996, 0.998, 1)) == "99.96 % [99.8, 100]"
    assert wording.percent(Estimate(0.001, 0.0002, 0.02)) == "0.1 % [0.02, 2]"


def test_treatments_are_named_exactly_or_else_counted():
    experiment = ibmlake.load({"sweep": {T0: [5, 1, 2, 3, 4, 6, 7, 8], "dt": [1, 0.5]}})
    assert wording.where(experiment, [2, 4, 6, 0, 1]) == (
        "at background turbidity = 1 to 3 or 5 with time step = 1; and at 5 with time step = 0.5"
    )
    assert "at every background turbidity tried with time step = 1" in wording.where(
        experiment, [*range(0, 16, 2), 1]
    )
    assert wording.left_out(experiment, [0, 2]) == "time step = 0.5"
    levels = {T0: list(range(1, 10)), "turbidity.rate": list(range(9))}
    assert wording.where(ibmlake.load({"sweep": levels}), range(0, 71, 10)).startswith(
        "in 8 of the 81 treatments, all at background turbidity = 1 to 8 with "
    )


# In water this turbid, no plant lives long.
DOOMED = {**FULL, **IDENTICAL, T0: 12, "turbidity.initial": 12, "duration": 300}


@pytest.mark.parametrize("density", [0, 1])
def test_a_planting_that_dies_at_once_is_no_recovery(density):
    lake = DOOMED | {"macrophytes.initial_density": density}
    planting = {"events": [{"time": 150, "plant": 120}]}
    result = individuals(lake, planting)
    assert set(result.transitions["recovery_time"]) == {150}
    assert re.search(r"No lake recovers|Of these, 0 % \[0, 9\] recover", result.answer)
    assert "In 100 % [91, 100] of the lakes, a planting passes the threshold" in result.answer
    assert "recovered" not in individuals(lake, planting, {"kind": "ode"}).answer


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
def test_a_second_planting_that_holds_is_the_recovery(kind):
    events = [{"time": 10, "plant": 120}, {"time": 150, "set": {T0: 1}}]
    events.append({"time": 250, "plant": 120})
    lake = DOOMED | {"macrophytes.initial_density": 0, "events": events, "kind": kind}
    events[1]["remove"] = 1  # an ODE would regrow from its last traces
    answer = individuals(lake).answer
    assert numbers("recover* by day #", answer.partition("pass 50 %")[2]) == [250]
    assert "collapse again, half" not in answer


def test_a_calendar_gives_the_verdict_a_date():
    result = ibmlake.run(merged(SMALL, {"start": "2001-05-01"}))
    row = result.comparison.query("variable == 'population'").iloc[0]
    assert f"on 2001-05-{1 + row['worst_time']:02.0f})" in str(result)


def test_lakes_without_plants_are_judged_by_their_algae():
    lake = {"macrophytes.initial_count": 0, "plankton.model": "omnivorous-fish", "dt": 0.1}
    result = ibmlake.run(merged(SMALL, lake, {"replicates": 5}))
    header, row = (line.split() for line in str(result).splitlines())
    assert header == ["treatment", "A", "se", "fixed"]
    assert float(row[1]) == pytest.approx(result.final["A"].mean(), rel=1e-3)
    assert row[3] == result.comparison.query("variable == 'A'")["verdict"].item()


def test_no_interval_of_a_count_or_a_share_reaches_below_zero():
    """Of 40 lakes, few meet the storm, and few keep one of the rare plants."""
    frozen = {"macrophytes.growth_rate": 0, "macrophytes.death_rate": 0, "duration": 10}
    species = {"species": {"chara": {"initial_count": 150}, "elodea": {"initial_count": 1}}}
    events = [{"time": 1, "remove": 0.96, "species": "elodea"}, {"rate": 0.004, "remove": 0.1}]
    answer = individuals(FULL, frozen, species, {"events": events}).answer
    for pattern in ("the random event happens # [#, #] times", "elodea # [#, #]"):
        mean, low, high = numbers(pattern, answer)
        assert 0 == low < mean < high / 2


def test_a_share_of_the_time_stays_between_none_and_all():
    lakes = {"treatment": [0] * 4 + [1] * 4, "collapses": [2, 0, 0, 0] * 2}
    lakes["turbid_share"] = [0.4, 0, 0, 0, 0.6, 1, 1, 1]
    dataset = Dataset(ibmlake.load({"sweep": {T0: [1, 2]}}), {"transitions": pd.DataFrame(lakes)})
    said = " ".join(happenings.repeated_collapses(dataset))
    assert all(part in said for part in ("0.5 [0, 2.09] times", "10 % [0, 42]", "90 % [58, 100]"))


def test_evolution_is_not_blamed_where_all_plants_are_alike():
    """Most lakes lose their one founder by chance, which the ODE never does."""
    lake = {"replicates": 200, "duration": 200, "macrophytes.initial_count": 1, T0: 1}
    answer = individuals(lake, IDENTICAL, {"counterparts": ["fixed"]}).answer
    assert "furthest off" in answer
    assert "trait variation" not in answer
    assert "To learn why, run it with 'stepped' among its counterparts." in answer
