"""How fast the gaps close as the capacity grows and the step shrinks."""

import numpy as np
import pandas as pd
from scipy import optimize

from ibmlake.analysis.comparison.verdict import chance_errors, predicted_gaps
from ibmlake.analysis.dataset import Dataset
from ibmlake.analysis.ensemble.outcomes import Z95
from ibmlake.analysis.ensemble.summary import RESOLUTION
from ibmlake.model.vector import Floats
from ibmlake.schema.ensemble import CONVERGENCE

_CAUSES = {"macrophytes.capacity": "finite_population", "dt": "step"}


def convergence(dataset: Dataset) -> pd.DataFrame:
    """The gap in N/K with a fitted power law, along the capacity or dt if it has three values."""
    experiment, rows = dataset.experiment, []
    gaps, comparison = (
        dataset[name].query("variable == 'population'") for name in ("gap", "comparison")
    )
    gaps, errors = gaps.set_index("treatment"), chance_errors(comparison)
    for key, cause in _CAUSES.items():
        values = np.array(experiment.grid.levels.get(key, ()))
        for members in experiment.grid.slices(key) if len(values) >= 3 else ():
            capacity = [experiment.treatment(t)["macrophytes.capacity"] for t in members]
            gap = gaps[cause].reindex(members).to_numpy() / capacity
            se = errors.reindex(members).to_numpy() / capacity if key != "dt" else None
            if (np.abs(gap) > RESOLUTION).any() and (fit := power_law(values, gap, se)):
                columns = members, values, gap, np.zeros(len(gap)) if se is None else se, fit[0]
                predicted = predicted_gaps(comparison).reindex(members) / capacity
                rows += [
                    (t, key, cause, *rest, *fit[1:], np.nan if se is None else predicted[t])
                    for t, *rest in zip(*columns, strict=True)
                ]
    return pd.DataFrame(rows, columns=["treatment", *CONVERGENCE.names()])


def power_law(x: Floats, y: Floats, se: Floats | None) -> tuple[Floats, float, float] | None:
    """The fitted values of y = a x^slope, the slope and its standard error, if y shows one.

    Gaps with a standard error are fitted as they are, weighted by it: their logarithms would be
    biased where they are mostly noise. Exact gaps are weighted by their size.
    """
    sigma = np.abs(y) if se is None else se
    if (
        not (sigma > 0).all()
        or np.isnan(y).any()
        or (se is not None and (abs(y) > Z95 * se).sum() < 2)
    ):
        return None
    logs = np.log(x / x[np.argmax(np.abs(y) / sigma)])

    def curve(guess: Floats) -> Floats:
        return np.asarray(guess[0] * y[logs == 0] * np.exp(guess[1] * logs))

    fit = optimize.least_squares(lambda guess: (curve(guess) - y) / sigma, [1.0, 0.0])
    misfit = 2 * fit.cost / (len(x) - 2)
    variance = np.linalg.pinv(fit.jac.T @ fit.jac)[1, 1] * (
        misfit if se is None else max(misfit, 1)
    )
    return curve(fit.x), float(fit.x[1]), float(np.sqrt(variance))
