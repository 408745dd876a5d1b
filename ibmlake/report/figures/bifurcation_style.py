"""What the figures of a bifurcation analysis share."""

from typing import Any

from matplotlib.axes import Axes

from ibmlake.experiment.experiment import Experiment
from ibmlake.report import labels
from ibmlake.report.chart import BLUE, GREEN, INK, ORANGE, PALETTE, PURPLE, RED

ALTERNATIVE: dict[str, Any] = {"color": "#fbeccb", "linewidth": 0, "label": "alternative states"}
NOTHING_STABLE: dict[str, Any] = {"color": "0.88", "linewidth": 0, "label": "nothing stable found"}

# By type of point: its name, marker and colour.
POINTS: dict[str, tuple[str, str, Any]] = {
    "fold": ("fold", "o", RED),
    "hopf": ("Hopf", "s", BLUE),
    "transcritical": ("transcritical", "D", GREEN),
    "pitchfork": ("pitchfork", "p", PALETTE[6]),
    "homoclinic": ("homoclinic", "v", PURPLE),
    "cycle-fold": ("fold of cycles", "^", ORANGE),
    "period-doubling": ("period doubling", "P", PALETTE[5]),
    "torus": ("torus", "h", PALETTE[9]),
    "cycle-transcritical": ("transcritical of cycles", "d", PALETTE[8]),
    "kink": ("kink", "X", INK),
}


def marks(kind: str) -> dict[str, Any]:
    name, marker, colour = POINTS[kind]
    return {"label": name, "marker": marker, "color": colour, "ms": 4.5, "mec": INK, "mew": 0.4}


def axis_label(experiment: Experiment, axis: str = "parameter") -> str:
    """For `bifurcation.parameter` or `bifurcation.second`."""
    keys = experiment.example[f"bifurcation.{axis}"]
    *others, last = [keys] if isinstance(keys, str) else keys
    if others:
        return " = ".join(map(labels.plain, keys))
    return labels.axis(experiment, last)


def set_range(axes: Axes, span: tuple[float, float], which: str = "x") -> None:
    """A range of two orders of magnitude or more is drawn on a log scale."""
    wide = 0 < 100 * span[0] <= span[1]
    axes.set(**{f"{which}scale": "log" if wide else "linear", f"{which}lim": span})
