"""What the figures of a bifurcation analysis share."""

from typing import Any

from matplotlib.axes import Axes

from ibmlake.experiment.experiment import Experiment
from ibmlake.report.plotting.chart import BLUE, GREEN, INK, ORANGE, PALETTE, PURPLE, RED
from ibmlake.report.words import labels

ALTERNATIVE: dict[str, Any] = {"color": "#fbeccb", "linewidth": 0, "label": "alternative states"}
NOTHING_STABLE: dict[str, Any] = {"color": "0.88", "linewidth": 0, "label": "nothing stable found"}

# By type of point: its name, marker and colour.
POINTS: dict[str, tuple[str, str, Any]] = {
    "fold": ("fold", "o", RED),
    "collapse": ("collapse", "v", RED),
    "recovery": ("recovery", "^", PALETTE[9]),
    "hopf": ("Hopf", "s", BLUE),
    "transcritical": ("transcritical", "D", GREEN),
    "pitchfork": ("pitchfork", "p", PALETTE[6]),
    "homoclinic": ("homoclinic", "<", PURPLE),
    "cycle-fold": ("fold of cycles", ">", ORANGE),
    "period-doubling": ("period doubling", "P", PALETTE[5]),
    "torus": ("torus", "h", PALETTE[7]),
    "cycle-transcritical": ("transcritical of cycles", "d", PALETTE[8]),
    "kink": ("kink", "X", INK),
}


def marks(kind: str) -> dict[str, Any]:
    name, marker, colour = POINTS[kind]
    size = 6 if marker in "v^<>" else 4.5
    return {"label": name, "marker": marker, "color": colour, "ms": size, "mec": INK, "mew": 0.4}


def axis_label(experiment: Experiment, axis: str = "parameter") -> str:
    """The label of the axis `bifurcation.parameter` or `bifurcation.second`."""
    keys = experiment.example.keys_named_by(f"bifurcation.{axis}")
    if len(keys) > 1:
        return labels.capital(" = ".join(labels.words(experiment, key) for key in keys))
    return labels.axis(experiment, keys[0])


def set_range(axes: Axes, span: tuple[float, float], which: str = "x") -> None:
    """A range of two orders of magnitude or more is drawn on a log scale."""
    wide = 0 < 100 * span[0] <= span[1]
    axes.set(**{f"{which}scale": "log" if wide else "linear", f"{which}lim": span})
