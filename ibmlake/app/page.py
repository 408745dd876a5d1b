"""The page, made with Solara. It shows the frames of a `Player`, and passes on what is asked."""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import solara

from ibmlake.app.choice import Choice
from ibmlake.app.controls import Control, Slider
from ibmlake.app.frame import Frame, Image, frame_of
from ibmlake.app.player import Player

_CSS = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_GUIDE = (
    "To tip the lake, let in some newcomers, press Play, and raise the background turbidity. "
    "Then lower it until the plants return."
)
_LEAST_TIME = 0.1  # seconds for which a picture stays while the lake plays
_opening: list[Choice] = []


def prepare(choice: Choice) -> None:
    """Choose the lake of every page to come. What is slow or fails does so here, at the start."""
    _opening[:] = [choice]
    player = Player(choice)
    player.step()
    frame_of(player)


def _text(tag: str, text: str, class_: str = "") -> None:
    solara.v.Html(tag=tag, children=[text], class_=class_)


def _whole_number(text: str) -> int | str:
    """Anything else is passed on as it is, for the experiment's own checks to refuse."""
    return int(text) if text.strip().removeprefix("-").isdecimal() else text


@solara.component  # type: ignore[untyped-decorator]
def ControlView(player: Player, control: Control) -> None:
    def change(widget: Any, event: str, value: Any) -> None:
        chosen = value if control.options else _whole_number(value)
        if chosen != control.value:
            player.ask(control.action, *control.arguments, chosen)

    texts = (control.options or {0: str(control.value)}).values()
    letters = max(0.8 * len(control.label), *(len(text) + 3 for text in texts))
    look = {"label": control.label, "dense": True, "outlined": True, "hide_details": True}
    look["style_"] = f"width: {min(letters, 40) + 5:.0f}ch"
    if control.options:
        items = [{"value": value, "text": text} for value, text in control.options.items()]
        field = solara.v.Select(v_model=control.value, items=items, **look)
    else:
        field = solara.v.TextField(v_model=str(control.value), **look)
    solara.v.use_event(field, "change", change)


@solara.component  # type: ignore[untyped-decorator]
def SliderView(player: Player, slider: Slider) -> None:
    """It acts when it is let go, so that dragging does not queue up pictures."""
    classes = "lake-slider lake-held" if slider.is_held else "lake-slider"
    with solara.v.Html(tag="div", class_=classes, attributes={"data-key": slider.key}):
        _text("b", f"{slider.label} (held)" if slider.is_held else slider.label)
        _text("small", f"{slider.key}: {slider.meaning}")
        ends = {"min": slider.low, "max": slider.high, "step": slider.step}
        track = solara.v.Slider(v_model=slider.value, thumb_label=True, hide_details=True, **ends)
    solara.v.use_event(track, "change", lambda _, __, to: player.ask(player.move, slider.key, to))


@solara.component  # type: ignore[untyped-decorator]
def Button(player: Player, label: str, action: Callable[[], None], colour: str = "") -> None:
    solara.Button(label, on_click=lambda: player.ask(action), color=colour, min_width=84)


def _image(image: Image) -> None:
    _text("h2", image.title)
    solara.v.Html(tag="img", attributes={"src": image.source, "alt": image.description})
    _text("small", image.caption)


@solara.component  # type: ignore[untyped-decorator]
def FrameView(player: Player, frame: Frame) -> None:
    # A new key makes a new widget, which is back at the lake's own value after a refusal.
    def controls(listed: list[Control]) -> None:
        for control in listed:
            ControlView(player, control).key(f"{control.label} {frame.refusals}")

    with solara.Div():
        with solara.Div(classes=["lake-row"]):
            controls(frame.choices)
            Button(player, "Pause" if frame.playing else "Play", player.play_or_pause, "primary")
            Button(player, "Step", player.step)
            Button(player, "Reset", player.reset)
            controls([frame.speed])
        _text("div", frame.status, "lake-status")
        _text("div", frame.note, "lake-note")
        with solara.Div(classes=["lake-in-sight"]):
            if frame.problem:
                solara.Error(frame.problem, classes=["lake-problem"])
        with solara.Div(classes=["lake-body"]):
            with solara.Div():
                _image(frame.images[0])
            with solara.Div():
                for image in frame.images[1:]:
                    _image(image)
            with solara.Div(classes=["lake-settings"]):
                _text("h2", "Change the lake")
                _text("small", _GUIDE)
                with solara.Div(classes=["lake-sliders"]):
                    for slider in frame.sliders:
                        SliderView(player, slider).key(f"{slider.key} {frame.refusals}")
                _text("h2", "Begin again with")
                with solara.Div(classes=["lake-row"]):
                    controls(frame.starting_settings)
                    Button(player, "The experiment's settings", player.restore)


@solara.component  # type: ignore[untyped-decorator]
def Page() -> None:
    """Each browser tab has a lake of its own, which plays and is drawn in a thread of its own."""
    experiment = _opening[0].experiment
    player = solara.use_memo(lambda: Player(_opening[0]), [])
    frame = solara.use_reactive(None)

    def play(closed: threading.Event) -> None:
        frame.set(frame_of(player))
        while not closed.wait(0.02):
            due = time.monotonic() + _LEAST_TIME
            if player.advance():
                frame.set(frame_of(player))
                closed.wait(due - time.monotonic())

    thread = solara.use_thread(play, [], intrusive_cancel=False)
    with solara.Div(classes=["lake-page"]):
        solara.Title(experiment.title)
        solara.Style(_CSS)
        _text("h1", experiment.title)
        _text("div", experiment["question"] or "", "lake-question")
        if thread.error:
            solara.Error(f"The lake cannot be shown: {thread.error} Reload the page.")
        elif frame.value is None:
            solara.ProgressLinear(True)
        else:
            FrameView(player, frame.value)


@solara.component  # type: ignore[untyped-decorator]
def Layout(children: list[Any]) -> None:
    """Solara's own layout would add a bar and a drawer."""
    solara.Div(children=children)
