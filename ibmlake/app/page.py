"""The page: Mesa's SolaraViz, with the pictures and the sliders that act while the lake runs."""

import math
import threading
from typing import Any

import solara
from mesa.visualization import Slider, SolaraViz

from ibmlake.app.choice import BACKGROUND, NO_PLANKTON, movable, plankton_name, slider_range
from ibmlake.app.frame import Frame, draw
from ibmlake.app.pictures import pictures_of
from ibmlake.app.watched import Visit, WatchedLake
from ibmlake.experiment.experiment import Experiment
from ibmlake.model.declarations import RULES
from ibmlake.model.parameter import Parameter
from ibmlake.model.plankton import published_models
from ibmlake.model.plants import standard

_CSS = """
.lake-grid { display: grid; gap: 10px 28px; max-width: 1300px; margin: 6px 12px; }
.lake-pictures { grid-template-columns: repeat(auto-fit, minmax(max(320px, 40%), 1fr)); }
.lake-sliders { grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); align-items: end; }
.lake-grid img { width: 100%; display: block; }
.lake-grid small { opacity: 0.75; display: block; font-size: 12.5px; line-height: 1.3; }
.lake-grid b { font-size: 14.5px; }
.lake-guide { font-size: 14px; }
.lake-now { gap: 0; }
.lake-waiting { opacity: 0.4; pointer-events: none; }
/* Mesa's last card counts steps and calls them time, which is wrong unless dt is 1. */
.v-navigation-drawer .v-card:last-child { display: none; }
/* Its "Use Threads" has no use here: the pictures always have their own thread. */
.v-navigation-drawer .v-input--checkbox { visibility: hidden; height: 0; }
/* Its sliders show their values only while they are dragged. Keep each above its thumb. */
.v-navigation-drawer .v-input__slider { margin-top: 10px; }
.v-navigation-drawer .v-slider__thumb-label-container {
    display: block !important; opacity: 1 !important; transform: none !important;
}
.v-navigation-drawer .v-slider__thumb-label {
    background: none !important; color: inherit !important; font-size: 14px; font-weight: bold;
    transform: translateX(-50%) !important;
}
.v-navigation-drawer .v-slider__thumb-label > * { transform: none !important; }
"""
_GUIDE = (
    "To tip the lake, let in some newcomers, press ▶, and raise the background turbidity. "
    "Then lower it until the plants return."
)
_shown: dict[str, Any] = {}


def prepare(experiment: Experiment, title: str) -> None:
    """Choose the lake of every page to come. What is slow or fails does so here, at the start."""
    _shown.update(experiment=experiment, title=title)
    model = WatchedLake(Visit(experiment))
    model.step()
    draw(model.snapshot())
    model.release()


def _choices(visit: Visit) -> dict[str, Any]:
    """The arguments of `WatchedLake`, as SolaraViz takes them. They act at the next reset."""
    lake = visit.experiment.treatment(0)
    plankton = plankton_name(lake)
    models = list(dict.fromkeys([NO_PLANKTON, *published_models(), plankton]))
    published_rules = lake.plant is standard.MODEL and lake.layout.groups == 1
    founders = lake.species[0].initial_count
    whose = f" of {lake.species_names[0]}" if lake.species_names else ""
    most = max(founders, *lake.declared["macrophytes.initial_count"].span or ())

    def select(label: str, value: Any, values: list[Any]) -> dict[str, Any]:
        return {"type": "Select", "label": f"{label} (on Reset)", "value": value, "values": values}

    return {
        "visit": visit,
        "rule": select(
            "Rule", lake["macrophytes.rule"], list(RULES if published_rules else RULES[:1])
        ),
        "plankton": select("Plankton", plankton, models),
        "replicate": select("Replicate", 0, list(range(20))),
        "founders": Slider(f"Founders{whose} (on Reset)", founders, 0, int(most)),
    }


def _text(tag: str, text: str, **options: Any) -> None:
    solara.v.Html(tag=tag, children=[text], **options)


@solara.component  # type: ignore[untyped-decorator]
def LiveSlider(model: WatchedLake, key: str, parameter: Parameter, value: float) -> None:
    """It acts when it is let go, so that dragging does not queue up pictures."""
    low, high = slider_range(model.treatment, key, parameter)

    def move(widget: Any, event: str, chosen: float) -> None:
        model.move(key, chosen)

    with solara.v.Html(tag="div", attributes={"data-key": key}):
        _text("b", f"{key} = {value:.4g} {parameter.unit}")
        _text("small", parameter.meaning)
        step = 10.0 ** math.floor(math.log10((high - low) / 40))
        slider = solara.v.Slider(
            v_model=value, min=low, max=high, step=step, thumb_label=True, hide_details=True
        )
    solara.v.use_event(slider, "change", move)


@solara.component  # type: ignore[untyped-decorator]
def Camera(model: WatchedLake) -> None:
    """Draws in a thread of its own, and skips what it cannot keep up with.

    Drawn inside a component, a playing lake would keep Solara too busy to answer a click.
    """
    shown = solara.use_reactive(None)

    def film(cancel: threading.Event) -> None:
        drawn = None
        while not cancel.wait(0.03):
            if drawn != model.changes:
                drawn, frame = model.changes, draw(model.snapshot())
                if not cancel.is_set():
                    shown.set((model, frame))

    solara.use_effect(lambda: model.release, [model])
    filming = solara.use_thread(film, [model], intrusive_cancel=False)
    with solara.Div():
        waiting = shown.value is None or shown.value[0] is not model
        solara.ProgressLinear(waiting and not filming.error)
        if filming.error:
            solara.Error(f"The lake cannot be drawn: {filming.error}")
        if shown.value:
            solara.Div(children=[Lake(*shown.value)], classes=["lake-waiting"] * waiting)


@solara.component  # type: ignore[untyped-decorator]
def Lake(model: WatchedLake, frame: Frame) -> None:
    now = frame.snapshot
    # A new key makes a new slider, which is back at its value after a refusal.
    sliders = {
        key: LiveSlider(model, key, parameter, now.values[key]).key(f"{key} {now.refusals}")
        for key, parameter in movable(model.treatment).items()
    }
    # The guide's two sliders come first, where no text that grows can push them about.
    immigration = next(key for key in sliders if key.endswith(".immigration"))
    first = [sliders.pop(immigration), sliders.pop(BACKGROUND)]
    with solara.Div():
        _text("div", _GUIDE, class_="lake-grid lake-guide")
        solara.Div(classes=["lake-grid", "lake-pictures"], children=first)
        with solara.Div(classes=["lake-grid", "lake-now"]):
            _text("h3", frame.status, class_="lake-status")
            _text("small", frame.note)
        with solara.Div():
            if now.problem:
                solara.Error(now.problem, classes=["lake-problem"])
        with solara.Div(classes=["lake-grid", "lake-pictures"]):
            for picture, image in zip(pictures_of(now.lake), frame.images, strict=True):
                with solara.Div():
                    _text("b", picture.title)
                    solara.v.Html(tag="img", attributes={"src": image, "alt": picture.title})
                    _text("small", picture.caption)
        solara.Div(classes=["lake-grid", "lake-sliders"], children=list(sliders.values()))


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    """Each browser tab has a lake of its own."""
    first = solara.use_memo(lambda: WatchedLake(Visit(_shown["experiment"])), [])
    choices = solara.use_memo(lambda: _choices(first.visit), [])
    model = solara.use_reactive(first)
    with solara.Div():
        solara.Title("ibmlake")
        solara.Style(_CSS)
        SolaraViz(model, model_params=choices, name=_shown["title"], play_interval=101)
        Camera(model.value)
