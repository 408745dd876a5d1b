"""The command line. Each command imports what it needs, so that help appears at once."""

import gc
import io
import os
import signal
import sys
import textwrap
from pathlib import Path
from types import FrameType
from typing import Annotated

import typer

import ibmlake
from ibmlake.errors import InputError, SimulationError
from ibmlake.waiting import waiting

app = typer.Typer(
    help="Individual-based shallow lakes, replicated and set beside their ODE counterparts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Name = Annotated[
    str, typer.Argument(metavar="[NAME | FILE]", help="A built-in experiment or a TOML file.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting. Fixes a swept key."),
]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A result folder.")]
Scenario = Annotated[str | None, typer.Option(metavar="NAME", help="In place of --treatment.")]
_DEFAULT = "turbidity-sweep"


def _say(text: str) -> None:
    typer.echo(text, err=True)


def _load(name: str, changes: list[str] | None) -> "ibmlake.Experiment":
    from ibmlake.experiment.dotted import parse_assignment

    return ibmlake.load(name, dict(map(parse_assignment, changes or [])))


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        typer.echo(f"ibmlake {ibmlake.__version__}")
        raise typer.Exit


@app.command()
def run(
    name: Name = _DEFAULT,
    changes: Changes = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/NAME.")] = None,
    engine: Annotated[
        str, typer.Option(metavar="fast|mesa", help="Both give the same lakes.")
    ] = "fast",
    workers: Annotated[int | None, typer.Option(metavar="N", help="Default: all cores.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster.")
    ] = None,
    no_report: Annotated[bool, typer.Option("--no-report", help="Write the tables only.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Show only notes and errors.")] = False,
) -> None:
    """Run an experiment. The same command goes on with an interrupted run."""
    with waiting("Loading.", quiet):
        experiment = _load(name, changes)
        from ibmlake.study.folder import default_folder
        from ibmlake.study.runner import run_and_tell
        from ibmlake.study.tasks import Options

    def tell(result: "ibmlake.Result") -> None:
        if not quiet:
            _say("\n".join(textwrap.fill(line, 100) for line in result.answer.splitlines()) + "\n")
            typer.echo(str(result))

    out = out or default_folder(experiment, engine)
    options = Options(engine)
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
def new(
    name: Annotated[str, typer.Argument(help="A built-in experiment.")],
    file: Annotated[Path | None, typer.Argument(help="Default: NAME.toml.")] = None,
) -> None:
    """Write a commented copy of a built-in experiment, to edit."""
    from ibmlake.experiment.source import copy_built_in

    file = file or Path(f"{name}.toml")
    copy_built_in(name, file)
    _say(f"Wrote {file}. Edit it, then: ibmlake run {file}")


@app.command()
def parameters(
    model: Annotated[
        str | None, typer.Argument(help="A published plankton model, or a model's .py file.")
    ] = None,
) -> None:
    """List the keys of the lake or of one model, with defaults, units and sources."""
    from ibmlake.report.parameters import listing

    typer.echo(listing(model))


@app.command()
def report(folder: Folder) -> None:
    """Draw the figures and the report of a result folder again."""
    with waiting("Drawing the figures."):
        from ibmlake.study.result import write_report

        write_report(ibmlake.load_result(folder), folder)
    _say(f"Report: {folder / 'report.html'}")


@app.command()
def replay(
    folder: Folder,
    treatment: Annotated[int | None, typer.Option(metavar="I", help="Counted from 0.")] = None,
    scenario: Scenario = None,
    replicate: Annotated[int, typer.Option(metavar="J", help="Counted from 0.")] = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: DIR/replay-I-J.")
    ] = None,
) -> None:
    """Run one stored replicate again as Mesa agents, check it, and write out its plants."""
    from ibmlake.experiment.scenario_input import treatment_of
    from ibmlake.study.storage import write_tables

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
    treatment: Annotated[int | None, typer.Option(metavar="I", help="Of a sweep.")] = None,
    scenario: Scenario = None,
    port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = 8765,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """Watch one lake in a browser."""
    from ibmlake.app.server import serve
    from ibmlake.experiment.scenario_input import treatment_of

    experiment = _load(name, changes)
    treatment = treatment if scenario is None else treatment_of(experiment, scenario, treatment)
    serve(experiment, treatment=treatment, port=port, browser=not no_browser)


def _interrupted(number: int, frame: FrameType | None) -> None:
    """End at once, even inside the compiler. Every file is written so that it survives this."""
    show_cursor = "\x1b[?25h" if sys.stderr.isatty() else ""
    os.write(2, f"{show_cursor}\nInterrupted. The same command goes on from here.\n".encode())
    os._exit(130)


def main() -> None:
    """Exit status: 0 done, 1 some runs failed, 2 bad input, 130 interrupted."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # not every terminal has every letter
        sys.stdout.reconfigure(errors="backslashreplace")
    gc.set_threshold(50_000)  # the libraries make very many objects, and little garbage
    if sys.argv[1:2] != ["view"]:
        signal.signal(signal.SIGINT, _interrupted)
    try:
        app(prog_name="ibmlake")
    except (InputError, SimulationError, OSError) as error:
        _say(f"Error: {error}")
        sys.exit(2 if isinstance(error, InputError) else 1)
