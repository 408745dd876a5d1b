"""Which calculation gives each entry of the three stored files.

Each function takes a stored entry, reads only its inputs, and returns its results in the same form.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.reference import (
    coupled_lake,
    food_web,
    habitat_coupling,
    macrophytes,
    omnivorous_fish,
    solvers,
    two_nutrients,
)


class Entry(NamedTuple):
    """A part of a stored file, and the function that computes it again."""

    name: str
    stored: dict
    recompute: Callable


def entries():
    """Every entry, under a name such as `plankton/muniz-01`."""
    files = {"macrophytes": of_macrophytes, "plankton": of_plankton, "food-web": of_food_web}
    for file, parts in files.items():
        stored = json.loads(Path(__file__).with_name(f"{file}.json").read_text(encoding="utf-8"))
        for name, part, recompute in parts(stored):
            yield Entry(f"{file}/{name}", part, recompute)


def named(names, values):
    return dict(zip(names, values, strict=True))


# macrophytes.json

SYMBOLS = {
    "macrophytes.rule": "rule",
    "macrophytes.capacity": "K",
    "macrophytes.initial_count": "founders",
    "macrophytes.growth_rate": "r",
    "macrophytes.tolerance": "h0",
    "traits.shade.effect": "c",
    "traits.shade.cost": "cost",
    "traits.shade.initial_range": "founder_range",
    "traits.shade.initial_shape": "founder_shape",
    "traits.shade.initial_mean": "founder_mean",
    "traits.shade.initial_sd": "founder_sd",
    "traits.shade.mutation_sd": "sigma",
    "traits.shade.bounds": "bounds",
    "turbidity.background": "T0",
    "turbidity.initial": "T_start",
    "turbidity.rate": "r_T",
    "dt": "dt",
    "duration": "duration",
}
MEASURES = ("population", "turbidity", "shade_mean")


def of_macrophytes(stored):
    yield "published_equilibria", stored["published_equilibria"], published_equilibria
    for recompute in (folds, counterparts, ensembles, exact_laws, linear_noise, lande, coupled):
        for number, entry in enumerate(stored[recompute.__name__], 1):
            yield f"{recompute.__name__}-{number:02}", entry, recompute


def lake_of(entry):
    """The parameters of the plants and the water, from the keys of an experiment file."""
    given = {}
    for key, value in entry["settings"].items():
        if key == "forcing":
            given["T0_points"] = value["turbidity.background"]["points"]
        elif not key.startswith("plankton."):
            given[SYMBOLS[key]] = value
    return macrophytes.Lake(**given)


def published_equilibria(entry):
    return {
        "population_by_background": {
            T0: macrophytes.stable_populations(macrophytes.Lake(T0=float(T0)))
            for T0 in entry["population_by_background"]
        }
    }


def folds(entry):
    return named(("collapse", "recovery"), macrophytes.folds(lake_of(entry)))


def counterparts(entry):
    lake = lake_of(entry)
    return {
        "fixed": named(MEASURES[:2], macrophytes.fixed_trait(lake)),
        "distribution": named(MEASURES, macrophytes.trait_distribution(lake)),
        "stepped": named(MEASURES, macrophytes.stepped(lake)),
    }


def ensembles(entry):
    """The same seed gives the same digits for as long as NumPy keeps its streams of numbers."""
    final = named(MEASURES, macrophytes.ensemble(lake_of(entry), entry["replicates"]))
    known = {name: final[name][~np.isnan(final[name])] for name in entry["mean"]}
    return {
        "mean": {name: values.mean() for name, values in known.items()},
        "se": {name: values.std() / np.sqrt(values.size) for name, values in known.items()},
        "extinct_share": np.mean(final["population"] == 0),
    }


def exact_laws(entry):
    law = macrophytes.exact_law(lake_of(entry))
    plants = np.arange(law.size)
    mean = law @ plants
    return {"extinct_share": law[0], "mean": mean, "variance": law @ (plants - mean) ** 2}


def linear_noise(entry):
    return {"stationary_population_sd": macrophytes.linear_noise_sd(lake_of(entry))}


def lande(entry):
    return {"lande": named(MEASURES, macrophytes.lande(lake_of(entry)))}


def coupled(entry):
    given = {
        key.removeprefix("plankton."): value
        for key, value in entry["settings"].items()
        if key.startswith("plankton.")
    }
    return {"fixed": coupled_lake.fixed_trait(lake_of(entry), coupled_lake.plankton_of(**given))}


# plankton.json


def of_plankton(stored):
    for model, part, recompute in [
        ("habitat-coupling", "cases", muniz_case),
        ("habitat-coupling", "bifurcations", muniz_bifurcations),
        ("habitat-coupling", "paper_grid", muniz_bifurcations),
        ("omnivorous-fish", "cases", attayde_case),
        ("omnivorous-fish", "bifurcations", attayde_bifurcations),
        ("two-nutrients", "cases", zhao_case),
        ("two-nutrients", "bifurcations", zhao_bifurcations),
    ]:
        for number, entry in enumerate(stored[model][part], 1):
            yield entry.get("id", f"muniz-grid-{number:02}"), entry, recompute


def derivatives(rates, p, probes):
    return [{"derivative": rates(probe["state"], p)} for probe in probes]


def with_stability(rates, p, states):
    leading = [solvers.leading_eigenvalue(rates, state, p) for state in states]
    return [
        {"state": state, "stable": value.real < 0, "leading_eigenvalue": [value.real, value.imag]}
        for state, value in zip(states, leading, strict=True)
    ]


def attractor(rates, p, start):
    if cycle := solvers.limit_cycle(rates, start, p):
        return {"kind": "cycle"} | cycle._asdict()
    return {"kind": "equilibrium", "state": solvers.settled(rates, start, p).final}


def extent(window):
    return {"mean": window.mean, "min": window.min, "max": window.max}


def muniz_case(entry):
    rates, p = habitat_coupling.rates, habitat_coupling.Parameters(**entry["params"])
    window = habitat_coupling.thesis_window(p, entry["days_5000_6000"]["start"])
    return {
        "rhs": derivatives(rates, p, entry["rhs"]),
        "coexistence_equilibria": with_stability(rates, p, habitat_coupling.coexistence(p)),
        "attractors": [attractor(rates, p, run["start"]) for run in entry["attractors"]],
        "days_5000_6000": extent(window),
    }


def muniz_bifurcations(entry):
    p = habitat_coupling.Parameters(**entry["params"])
    return named(("K_hopf", "state_at_hopf"), habitat_coupling.hopf_point(p)) | {
        "K_cycle_fold": habitat_coupling.fold_of_cycles(p),
        "b_h_minmax": habitat_coupling.onset_by_range(p),
    }


def attayde_case(entry):
    rates, p = omnivorous_fish.rates, omnivorous_fish.Parameters(**entry["params"])
    return {
        "rhs": derivatives(rates, p, entry["rhs"]),
        "equilibria": with_stability(rates, p, omnivorous_fish.equilibria(p)),
        "attractors": [attractor(rates, p, run["start"]) for run in entry["attractors"]],
    }


def attayde_bifurcations(entry):
    p = omnivorous_fish.Parameters(**entry["params"])
    fold_points, hopf_points = omnivorous_fish.folds_and_hopf_points(p)
    found = {
        "F_transcritical": omnivorous_fish.transcritical_point(p),
        "fold": [named(("F", "state"), point) for point in fold_points],
        "hopf": [named(("F", "state"), point) for point in hopf_points],
    }
    if p.p == 1:
        return found | {"F_homoclinic": omnivorous_fish.homoclinic_points(p)}
    peak = omnivorous_fish.peak_of_equilibrium_algae(p)
    found["equilibrium_algal_peak"] = named(("F", "state"), peak)
    if "cycle_mean_algal_peak" in entry:
        peak = omnivorous_fish.peak_of_cycle_algae(p)
        found["cycle_mean_algal_peak"] = named(("F", "mean_A"), peak)
    return found


def zhao_case(entry):
    rates, p = two_nutrients.rates, two_nutrients.Parameters(**entry["params"])
    start, window = two_nutrients.start(p), two_nutrients.paper_window(p)
    cycle = solvers.limit_cycle(rates, start, p) if min(p.S1, p.S2) < 1 else None
    return {
        "rhs": derivatives(rates, p, entry["rhs"]),
        "coexistence_equilibria": with_stability(rates, p, two_nutrients.coexistence(p)),
        "state_at_day_20": solvers.integrate(rates, start, p, 20).y[:, -1],
        "days_1000_2000": extent(window) | {"cv_P1": window.cv[2]},
        "limit_cycle": cycle and cycle._asdict(),
    }


def zhao_bifurcations(entry):
    path = {
        "S1 = S2 = s": lambda s: two_nutrients.Parameters(S1=s, S2=s),
        "S1 = 5, S2 = s": lambda s: two_nutrients.Parameters(S1=5, S2=s),
    }[entry["path"]]
    return {"s_hopf": two_nutrients.hopf_points(path, np.geomspace(0.1, 5, 200))}


# food-web.json


def of_food_web(stored):
    tables = ("state_order", "parameters_printed", "preset_overrides", "initial_states")
    yield "tables", {name: stored[name] for name in (*tables, "structures")}, web_tables
    for entry in stored["cases"]:
        yield f"case-{entry['id']:02}", entry, web_case


def web_tables(_):
    """These are not results, but the stored tables must be the ones that the code uses."""
    printed, whole = food_web.Parameters()._asdict(), food_web.STRUCTURES["X4"]
    del printed["R_surf"], printed["tDOM"]
    return {
        "state_order": food_web.STATE,
        "parameters_printed": printed,
        "preset_overrides": food_web.PRESETS,
        "initial_states": {
            dominant: named(food_web.STATE, food_web.start(whole, dominant))
            for dominant in ("pelagic", "benthic")
        },
        "structures": {name: web._asdict() for name, web in food_web.STRUCTURES.items()},
    }


def web_case(entry):
    web = food_web.STRUCTURES[entry["structure"]]
    p = food_web.Parameters(entry["R_surf"], entry["tDOM"], **food_web.PRESETS[entry["preset"]])
    probe = [entry["probe_state"][name] for name in food_web.STATE]
    rest, leading = food_web.equilibrium(food_web.start(web, entry["start"]), p, web.staged)
    return {
        "probe_rhs": named(food_web.STATE, food_web.rates(probe, p, web.staged)),
        "probe_light": named(("I_zmax", "I_zsed"), food_web.light(probe, p)),
        "equilibrium": named(food_web.STATE, rest),
        "equilibrium_light": named(("I_zmax", "I_zsed"), food_web.light(rest, p)),
        "leading_eigenvalue": leading,
    }
