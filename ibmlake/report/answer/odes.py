"""How an ensemble's counterparts compare with its lakes."""

from ibmlake.experiment.experiment import Experiment
from ibmlake.report.answer.collapses import measure, most
from ibmlake.report.answer.common import Findings
from ibmlake.report.answer.places import by_index, each, where
from ibmlake.report.words import wording
from ibmlake.report.words.wording import estimate, listed, number, percent, sentence, spaced

_NAMES = {
    "fixed": "classical",
    "distribution": "evolving",
    "lande": "Lande",
    "stepped": "stepped",
    "corrected": "corrected",
    "driven": "driven",
}
_SINGULAR = {"do not": "does not", "are": "is"}
Statement = tuple[str, str]
"""A verb in the plural, and what follows it."""


def name(experiment: Experiment, *odes: str) -> str:
    if not experiment.has_individuals:
        return "ODE without weather"
    return f"{listed(_NAMES[ode] for ode in odes)} {'ODEs' if odes[1:] else 'ODE'}"


def _told(experiment: Experiment, said: dict[str, Statement]) -> str:
    parts = []
    for verb, rest in dict.fromkeys(said.values()):
        odes = [ode for ode in said if said[ode] == (verb, rest)]
        form = verb if odes[1:] else _SINGULAR.get(verb, f"{verb}s")
        parts.append(spaced("the", name(experiment, *odes), form, rest))
    return "; ".join(parts)


def compared(found: Findings) -> tuple[str, list[str]]:
    """The share of the lakes that the ODEs are set against, and the two simplest of them."""
    share = "ends_collapsed" if measure(found) == "ends_collapsed" else "ever_collapsed"
    return share, [ode for ode in _NAMES if found.first(f"ode_{share}", of=ode)][:2]


def collapse(found: Findings) -> str:
    experiment, (share, odes) = found.experiment, compared(found)
    verb, state = ("collapse", "") if share == "ever_collapsed" else ("end", "collapsed")
    said: dict[str, Statement] = {}
    for ode in odes:
        judged = by_index(found.all(share)).keys() & by_index(found.all(f"ode_{share}", of=ode))
        lakes, own = judged & {*most(found, share)}, judged & {*most(found, f"ode_{share}", ode)}
        if own and own == lakes:
            said[ode] = verb, spaced(state, "where most lakes do" if len(judged) > 1 else "too")
        elif own > lakes:
            place = where(experiment, own - lakes, 12)
            said[ode] = f"also {verb}" if lakes else verb, spaced(state, place)
        elif own:
            said[ode] = verb, spaced(state, where(experiment, own, 12))
        elif judged:
            said[ode] = "do not", spaced(verb, state)
    return sentence(_told(experiment, said)) if said else ""


def verdicts(found: Findings) -> str:
    """Names every counterpart, under the worst verdict that it has in any treatment."""
    total, said = len(found.experiment), dict[str, Statement]()
    for ode in _NAMES:
        differs, undecided = (found.count(word, of=ode) for word in ("differs", "undecided"))
        count = differs or undecided
        place = f"in {count:,} of {total:,} treatments" if total > 1 else ""
        if count:
            said[ode] = ("differ", place) if differs else ("are", spaced("undecided", place))
        elif found.count("agrees", of=ode):
            said[ode] = "agree", ""
    opening = "set against the lakes' mean over the whole run"
    return sentence(opening, _told(found.experiment, said)) if said else ""


def widest_gap(found: Findings) -> str:
    if "worst_time" not in found:
        return ""
    experiment = found.experiment
    time, ode, lakes = (found.all(f"worst_{part}")[0] for part in ("time", "predicted", "mean"))
    theirs, ours = (number(round(row.value, 2)) for row in (ode, lakes))
    what = wording.variable(experiment, lakes.of)
    amount = f"{theirs} plants" if lakes.of == "population" else f"{what} at {theirs}"
    place = wording.at(experiment, time.treatment or 0)
    return sentence(
        f"at worst the {name(experiment, ode.of)} has {amount} where the lakes have {ours}",
        spaced("on", wording.day(experiment, time.value), place),
    )


def cycles(found: Findings) -> str:
    said = "The lakes cycle out of phase, which flattens their mean."
    return said if "flattened_cycles" in found else ""


def predicted_share(found: Findings) -> str:
    shares = each(found.experiment, by_index(found.all("predicted_share")), percent)
    return f"Of the last day's gap that is due to chance, the corrected ODE predicts {shares}."


def exponents(found: Findings) -> str:
    parts = (
        f"a part that goes as the {wording.key(found.experiment, row.of)} to the power "
        + estimate(row.estimate, "{:.2f}".format)
        for row in found.all("exponent")
    )
    return f"As a share of the capacity, the last day's gap to the ODE has {listed(parts)}."
