"""The command line. Each command imports what it needs, so that help appears at once."""

import gc
import io
import logging
import os
import signal
import sys
from pathlib import Path
from types import FrameType
from typing import Annotated, Any

import typer

import ibmlake
from ibmlake.errors import InputError, SimulationError
from ibmlake.report.words import terminal
from ibmlake.waiting import waiting

app = typer.Typer(
    help="Simulate shallow lakes with individual plants, and compare them with their ODEs.",
    epilog="Begin with 'ibmlake run', which runs a first experiment and writes a report. "
    "'ibmlake COMMAND --help' explains a command.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

_DEFAULT = "turbidity-sweep"
_MOST_ROWS = 24  # of the table in a terminal
_LONGEST_LINE = 100  # of a sentence, however wide the terminal is


def _option(usage: str, explanation: str, **limits: Any) -> Any:
    """From the flag as it is typed, such as "--out DIR"."""
    flag, _, value = usage.partition(" ")
    return typer.Option(flag, metavar=value or None, help=explanation, **limits)


def _argument(name: str, explanation: str) -> Any:
    return typer.Argument(metavar=name, help=explanation)


# fmt: off
Name = Annotated[str, _argument(
    "EXPERIMENT", "The name of a built-in experiment (see 'ibmlake list'), or a TOML file.")]
Changes = Annotated[list[str] | None, _option(
    "--set KEY=VALUE", "Change one setting of the experiment, as in --set turbidity.background=4. "
    "It can be repeated. A swept key is fixed at that value. 'ibmlake parameters' lists the keys.")]
Out = Annotated[Path | None, _option(
    "--out DIR", "The folder for the result. By default it is results/NAME, after the experiment, "
    "with a number added if that holds another run.")]
Engine = Annotated[str, _option(
    "--engine fast|mesa", "Run the plants as compiled code (fast) or as Mesa agents (mesa). Both "
    "give the same lakes, and the agents are much slower.")]
Workers = Annotated[int | None, _option(
    "--workers N", "The number of cores to use, by default all. The results do not depend on it.")]
Scheduler = Annotated[str | None, _option(
    "--scheduler ADDRESS", "Run on the Dask cluster whose scheduler has this address, in place of "
    "this computer's cores.")]
NoReport = Annotated[bool, _option(
    "--no-report", "Write the tables only. 'ibmlake report' can add the figures and the report.")]
Quiet = Annotated[bool, _option(
    "--quiet", "Print only notes and errors, and neither the progress nor the results.")]
BuiltIn = Annotated[str, _argument(
    "NAME", "The built-in experiment to copy. 'ibmlake list' names them.")]
Copy = Annotated[Path | None, _argument(
    "FILE", "The file to write, by default NAME.toml. No file is ever overwritten.")]
Model = Annotated[str | None, _argument(
    "MODEL", "A built-in plankton model, such as omnivorous-fish, or the .py file of your own "
    "plant or plankton model. By default the keys of the run, the plants and the water are shown.")]
Folder = Annotated[Path, _argument("DIR", "A result folder that 'ibmlake run' has written.")]
Stored = Annotated[int | None, _option(
    "--treatment I", "The number of the lake's treatment, as in the tables. By default it is 0.")]
Replicate = Annotated[int, _option(
    "--replicate J", "The number of the lake within its treatment, counted from 0.")]
Scenario = Annotated[str | None, _option(
    "--scenario NAME", "Choose the treatment by the name of its scenario. If the experiment also "
    "has a sweep, use --treatment.")]
ReplayOut = Annotated[Path | None, _option(
    "--out FOLDER", "A new or empty folder for the lake's tables. By default it lies inside the "
    "result folder, and is named after the treatment and the replicate, as in replay-0-3.")]
Watched = Annotated[int | None, _option(
    "--treatment I", "The number of the treatment to watch, counted from 0. By default it is one "
    "that has plants and the lowest background turbidity.")]
Port = Annotated[int, _option(
    "--port N", "The port at which the page is served, to this computer alone.", min=1, max=65535)]
NoBrowser = Annotated[bool, _option(
    "--no-browser", "Print the address of the page, and do not open a browser.")]
Version = Annotated[bool, _option("--version", "Print the version of ibmlake and exit.")]
# fmt: on


def _say(text: str) -> None:
    typer.echo(terminal.printable(text), err=True)


def _tell(result: "ibmlake.Result") -> None:
    """The question, the headline and a table. A program that reads the output gets the full one."""
    from rich.console import Console

    from ibmlake.report.words.cells import Cells
    from ibmlake.study.result import opening

    width, said = Console().width, opening(result)
    for text in filter(None, [result.experiment["question"], *said.answer[:1]]):
        _say(terminal.paragraph(text, min(width, _LONGEST_LINE)) + "\n")
    if not sys.stdout.isatty():
        typer.echo(str(result))
    elif len(said.overview):
        cells = Cells.of(result.experiment, said.overview, _MOST_ROWS)
        typer.echo(terminal.table(cells, width) + "\n")


def _load(name: str, changes: list[str] | None) -> "ibmlake.Experiment":
    from ibmlake.experiment.keys.dotted import parse_assignment

    return ibmlake.load(name, dict(map(parse_assignment, changes or [])))


@app.callback(invoke_without_command=True)
def _options(version: Version = False) -> None:
    if version:
        typer.echo(f"ibmlake {ibmlake.__version__}")
        raise typer.Exit


@app.command()
def run(
    name: Name = _DEFAULT,
    changes: Changes = None,
    out: Out = None,
    engine: Engine = "fast",
    workers: Workers = None,
    scheduler: Scheduler = None,
    no_report: NoReport = False,
    quiet: Quiet = False,
) -> None:
    """Run an experiment, and write its tables and report.

    If the run is interrupted, the same command goes on from where it stopped. The exit status is
    0 if all went well, 1 if a treatment or the run failed, 2 for bad input, and 130 after Ctrl-C.
    """
    with waiting("Loading.", quiet):
        experiment = _load(name, changes)
        from ibmlake.study.runner import run_and_tell
        from ibmlake.study.running.tasks import Options
        from ibmlake.study.storing.folder import default_folder

    out = out or default_folder(experiment, engine)
    options, tell = Options(engine), (lambda _: None) if quiet else _tell
    result = run_and_tell(experiment, options, workers, scheduler, out, not no_report, quiet, tell)
    if not quiet:
        _say(f"Tables: {out}" if no_report else f"Report: {out / 'report.html'}")
    if result.failures:
        failed = len({failure["treatment"] for failure in result.failures})
        _say(f"{failed} of {len(experiment)} treatments failed. See {out / 'manifest.json'}.")
        raise typer.Exit(1)


@app.command("list")
def list_experiments() -> None:
    """List the built-in experiments by topic."""
    from ibmlake.experiment.topics import listing

    typer.echo(listing())
    _say("\nRun one with: ibmlake run NAME. Copy one to edit with: ibmlake new NAME")


@app.command()
def new(name: BuiltIn, file: Copy = None) -> None:
    """Copy a built-in experiment to a file that you can edit.

    Any data table or model that the experiment reads is copied beside it.
    """
    from ibmlake.experiment.source import copy_built_in

    file = file or Path(f"{name}.toml")
    copy_built_in(name, file)
    _say(f"Wrote {file}. Edit it, then: ibmlake run {file}")


@app.command()
def parameters(model: Model = None) -> None:
    """List the keys that an experiment can set.

    Each comes with its default, its unit, its meaning and its possible values.
    """
    from ibmlake.report.words.parameters import listing

    typer.echo(listing(model))


@app.command()
def report(folder: Folder) -> None:
    """Draw the figures and the report of a stored result.

    They are made from the stored tables, and replace those in the folder. No lake is run again.
    """
    with waiting("Drawing the figures."):
        from ibmlake.study.result import write_report

        write_report(ibmlake.load_result(folder), folder)
    _say(f"Report: {folder / 'report.html'}")


@app.command()
def replay(
    folder: Folder,
    treatment: Stored = None,
    scenario: Scenario = None,
    replicate: Replicate = 0,
    out: ReplayOut = None,
) -> None:
    """Run one stored lake again, and record all of its plants.

    The lake runs as Mesa agents, and is checked against what was stored of it. Its series, its
    individuals and the tables of its evolution are then written to a folder.
    """
    from ibmlake.experiment.design.scenario_input import treatment_of
    from ibmlake.study.storing.storage import write_tables

    result = ibmlake.load_result(folder)
    treatment = treatment_of(result.experiment, scenario, treatment)
    out = out or folder / f"replay-{treatment}-{replicate}"
    if out.exists() and (out.is_file() or any(out.iterdir())):
        raise InputError(f"{out} is not empty, and is left as it is. Choose another with --out.")
    with waiting("Running the lake as Mesa agents.", not sys.stderr.isatty()):
        tables = ibmlake.replay(result, treatment=treatment, replicate=replicate)
    out.mkdir(parents=True, exist_ok=True)
    write_tables(out, tables)
    typer.echo(
        f"The replay matches the stored run. Its {len(tables['individuals']):,} plants: {out}"
    )


@app.command()
def view(
    name: Name = _DEFAULT,
    changes: Changes = None,
    treatment: Watched = None,
    scenario: Scenario = None,
    port: Port = 8765,
    no_browser: NoBrowser = False,
) -> None:
    """Watch one lake in a browser, and change it with sliders.

    The page is served until you press Ctrl-C. It needs ibmlake's extra 'app' to be installed.
    """
    from ibmlake.app.server import serve
    from ibmlake.experiment.design.scenario_input import treatment_of

    experiment = _load(name, changes)
    treatment = treatment if scenario is None else treatment_of(experiment, scenario, treatment)
    serve(experiment, treatment=treatment, port=port, browser=not no_browser)


def _interrupted(number: int, frame: FrameType | None) -> None:
    """End at once, even inside the compiler. Every file is written so that it survives this."""
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}\nInterrupted. The same command goes on from here.\n".encode())
    os._exit(130)


def main() -> None:
    """Runs a command, and turns an error into one message and an exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal has every letter
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("ibmlake").addFilter(terminal.make_printable)
    gc.set_threshold(50_000)  # the libraries make very many objects, and little garbage
    if sys.argv[1:2] != ["view"]:
        signal.signal(signal.SIGINT, _interrupted)
    try:
        app(prog_name="ibmlake")
    except (InputError, SimulationError, OSError) as error:
        _say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
