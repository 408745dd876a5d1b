"""All that the page shows at one moment."""

import base64
from typing import NamedTuple

from ibmlake.app import controls, pictures
from ibmlake.app.controls import Control, Slider
from ibmlake.app.player import Player
from ibmlake.app.watched import WatchedLake
from ibmlake.errors import counted
from ibmlake.report.words import labels
from ibmlake.report.words.schedule import event_name


class Image(NamedTuple):
    title: str
    caption: str
    description: str  # for those who cannot see it
    source: str


class Frame(NamedTuple):
    choices: list[Control]
    speed: Control
    starting_settings: list[Control]
    sliders: list[Slider]
    playing: bool
    status: str
    note: str
    problem: str
    refusals: int
    images: list[Image]  # The course over time is the first.


def frame_of(player: Player) -> Frame:
    images = []
    for picture in pictures.pictures_of(player.lake, player.trait):
        source = f"data:image/png;base64,{base64.b64encode(picture.png()).decode()}"
        images.append(Image(picture.title, picture.caption, picture.description, source))
    return Frame(
        choices=list(controls.choices(player)),
        speed=controls.speed(player),
        starting_settings=list(controls.starting_settings(player)),
        sliders=controls.sliders(player),
        playing=player.playing,
        status=_status(player.lake),
        note=_note(player.lake),
        problem=_problem(player),
        refusals=player.refusals,
        images=images,
    )


def _status(lake: WatchedLake) -> str:
    day = labels.capital(labels.day(lake.experiment, lake.day))
    text = f"{day}: {counted(len(lake.plants), 'plant')}, turbidity {lake.turbidity:.3g}"
    if not lake.has_plants:
        return text
    return f"{text}, collapsed" if lake.state.turbid else f"{text}, not collapsed"


def _note(lake: WatchedLake) -> str:
    sentences = []
    if lake.steps_taken >= lake.treatment.steps:
        sentences.append("The experiment has ended, but the lake can play on.")
    if collapses := int(lake.state.collapses):  # One that a rule mends at once gets no shade.
        sentences.append(f"Collapses so far: {collapses:,}.")
    if lake.events:
        day, event = lake.events[-1]
        name, when = event_name(lake.experiment, event), labels.day(lake.experiment, day)
        sentences.append(f"Latest event: {name} ({when}).")
    newcomers = any(species.immigration for species in lake.species)
    if lake.plants_made and not (lake.plants or newcomers):
        sentences.append("No plant is left. Raise the immigration to let newcomers in.")
    return " ".join(sentences)


def _problem(player: Player) -> str:
    if player.refusal:
        return f"Nothing was changed. {player.refusal}"
    return f"{player.failure} Press Reset to begin again." if player.failure else ""
