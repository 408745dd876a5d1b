"""What grows in an ensemble's lakes in the end: which traits, which species, and how deep."""

import math

from ibmlake.analysis.estimates import Estimate
from ibmlake.report.answer.collapses import most
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.places import SOMEWHERE, by_index, each, grouped, where
from ibmlake.report.words import wording
from ibmlake.report.words.wording import estimate, listed, number, percent, sentence, spaced


def main_trait(found: Findings) -> str:
    """The one that changes most, or without a clear change the last that varies."""
    if changes := found.all("trait_change"):
        return max(changes, key=lambda row: abs(row.value)).of
    return found.all("last_trait")[-1].of


def trait(found: Findings) -> str:
    experiment, variable = found.experiment, main_trait(found)
    name, inherited = wording.variable(experiment, variable), found.first("inherited", of=variable)
    changed = by_index(found.all("trait_change", of=variable))
    if inherited and not inherited.value:
        return f"The {name} cannot evolve, because the plants inherit no differences in it."
    if not changed:
        return f"The {name} does not clearly change within the lakes."
    decimals = -math.floor(math.log10(max(abs(change.value) for change in changed.values())))
    firsts = found.all("first_trait", of=variable)
    starts = {number(round(row.value, max(decimals, 1))) for row in firsts}
    start = f"from about {starts.pop()}" if len(starts) == 1 else ""
    ends = _where_clear(found, by_index(found.all("last_trait", of=variable)), changed)
    said = spaced("the", name, "evolves" if inherited else "changes", start, "to", ends)
    return sentence(said, "" if inherited else "which need not be inherited")


def _where_clear(found: Findings, values: dict[int, Estimate], clear: dict[int, Estimate]) -> str:
    said = each(found.experiment, {index: values[index] for index in clear}, _rough, 22)
    others = [index for index in values if index not in clear]
    if not others:
        return said
    place = where(found.experiment, others, 8)
    return f"{said}, but not clearly {'everywhere' if place == SOMEWHERE else place}"


def _rough(value: Estimate) -> str:
    return estimate(value, lambda part: number(part, 2))


def split(found: Findings) -> str:
    experiment = found.experiment
    lower, upper = found.all("lower_type")[0], found.all("upper_type")[0]
    parted = by_index(found.all("lower_type", of=lower.of))
    whole = [index for index in by_index(found.all("final_plants")) if index not in parted]
    said = spaced("the plants split into two types", where(experiment, parted, 12))
    near = f" near {number(lower.value, 2)} and {number(upper.value, 2)}"
    return sentence(
        said,
        f"with the {lower.of} trait{near}" if len(parted) == 1 else f"by the {lower.of} trait",
        f"but not {where(experiment, whole, 12)}" if whole else "",
    )


def species(found: Findings) -> str:
    experiment, names = found.experiment, found.experiment.species
    if not (together := by_index(found.all("coexistence"))):
        return ""
    lasting = {name: most(found, "species_lasts", name) for name in names}
    every, said = "both species" if len(names) == 2 else "all species", {}
    for index, share in together.items():
        left = [name.replace("_", " ") for name in names if index in lasting[name]]
        if share.value > 0.5:
            said[index] = every
        elif 0 < len(left) < len(names):
            said[index] = f"only {listed(left)}"
        elif not left and index in most(found, "ends_collapsed"):
            said[index] = "no species"
    if len(said) == len(together) and (text := grouped(experiment, said)):
        return f"Most lakes keep {text}."
    return f"The share of the lakes that keep {every} is {each(experiment, together, percent)}."


def cline(found: Findings) -> str:
    name = max(found.all("cline"), key=lambda row: abs(row.value)).of
    steps = by_index(found.all("cline", of=name))
    if not (clear := {index: step for index, step in steps.items() if step.is_clear}):
        return f"The {name} trait does not clearly differ between shallow and deep plants."
    verb = "rises" if all(step.value > 0 for step in clear.values()) else "changes"
    size = _where_clear(found, steps, clear)
    return f"From the shallowest plants to the deepest, the mean {name} trait {verb} by {size}."


def depth(found: Findings) -> str:
    limits, beds = (by_index(found.all(name)) for name in ("depth_limit", "deepest_zone"))
    if not limits:
        return ""
    if all(limits[index].value == beds[index].value for index in limits):
        return "In the end, plants grow in the deepest zone of every lake."
    metres = each(found.experiment, limits, lambda limit: estimate(limit, unit=" m"))
    return f"In the end, the mean depth down to which plants grow is {metres}."
