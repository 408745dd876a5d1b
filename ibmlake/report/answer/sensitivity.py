"""The answer of a sensitivity analysis."""

from collections.abc import Iterator

import pandas as pd

from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.key_results import KeyResult
from ibmlake.experiment.experiment import Experiment
from ibmlake.report.answer.common import Findings
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import listed, spaced

_NOISY = 0.1  # the share of chance in the treatments' means from which the indices mislead


def answer(dataset: Dataset) -> Iterator[str]:
    found = Findings(dataset)
    outputs = _by_output(found)
    said = [_ranking(found.experiment, output, keys) for output, keys in outputs.items()]
    if not said:
        yield "No output could be traced to the parameters. The notes say why."
        return
    first = next(iter(outputs))
    name = _name(found.experiment, first)
    noise, chance = (found.first(f"chance_of_{what}", of=first) for what in ("means", "lakes"))
    warning = ""
    if noise and noise.value > _NOISY:
        warning = f"Chance makes {100 * noise.value:.0f} % of this variance, so raise replicates."
    yield spaced(said[0], warning)
    yield spaced(*said[1:3])
    if chance:
        share = wording.percent(chance.estimate)
        yield f"Among single lakes, chance makes {share} of the variance in the {name}."
    if len(outputs) < len(set(found.experiment["sensitivity.outputs"])):
        yield "Not every output could be traced to the parameters. The notes say why."


def _by_output(found: Findings) -> dict[str, dict[str, KeyResult]]:
    outputs: dict[str, dict[str, KeyResult]] = {}
    for row in found.all("total") + found.all("mu_star"):
        output, _, key = row.of.rpartition(": ")
        outputs.setdefault(output, {})[key] = row
    return outputs


def _name(experiment: Experiment, output: str) -> str:
    return "number of plants" if output == "population" else wording.variable(experiment, output)


def _size(row: KeyResult) -> str:
    show = wording.percent if row.quantity == "total" else wording.estimate
    return show(row.estimate)


def _ranking(experiment: Experiment, output: str, keys: dict[str, KeyResult]) -> str:
    """Keys whose intervals reach that of the first share its place."""
    clear = {wording.key(experiment, key): row for key, row in keys.items() if row.low > 0}
    name = _name(experiment, output)
    if not clear:
        return f"No parameter has a clear effect on the final {name}."
    top = next(iter(clear.values()))
    leading = [key for key, row in clear.items() if row.high >= top.low][:4]
    following = [key for key in clear if key not in leading][: max(3 - len(leading), 0)]
    size = f" ({_size(top)} of its variance)" if top.quantity == "total" else ""
    order = ", in no clear order" if len(leading) > 1 else size
    then = f", and then on {listed(following)}" if following else ""
    return f"The final {name} depends most on {listed(leading)}{order}{then}."


def overview(dataset: Dataset) -> pd.DataFrame:
    found, columns = Findings(dataset), {}
    measure = "share of variance" if "total" in found else "mean effect"
    for output, keys in _by_output(found).items():
        columns[f"{labels.capital(_name(found.experiment, output))}: {measure}"] = {
            labels.capital(wording.key(found.experiment, key)): _size(row)
            for key, row in keys.items()
        }
    return pd.DataFrame(columns).rename_axis("Parameter").reset_index()


def headline(dataset: Dataset) -> pd.DataFrame:
    return dataset["sensitivity"] if "sensitivity" in dataset else pd.DataFrame()
