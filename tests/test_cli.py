import json
import subprocess
import sys

import pytest
from typer.main import get_command

import ibmlake
from ibmlake.cli import app
from ibmlake.experiment.source import built_in
from ibmlake.experiment.topics import TOPICS
from tests.lakes import SMALL

QUICK = ["--set", "replicates=5", "--set", "duration=10", "--set", "turbidity.background=3"]


def test_help_imports_nothing_heavy():
    words = [sys.executable, "-X", "importtime", "-m", "ibmlake", "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "mesa", "matplotlib", "pandas", "numpy"}


def test_every_command_and_option_is_explained_in_whole_sentences(call):
    overview = call("--help")[1]
    for name, command in get_command(app).commands.items():
        assert command.help.splitlines()[0] in overview, f"{name} is cut short"
        for text in [command.help, *(option.help for option in command.params)]:
            assert len(text.split()) >= 6
            assert text[0].isupper()
            assert text.endswith(".")


def test_run_report_and_replay(call, tmp_path):
    status, table, _ = call("run", *QUICK, "--no-report")
    folder = tmp_path / "results/turbidity-sweep"
    assert status == 0
    assert table.split()[:3] == ["treatment", "traits.shade.initial_shape", "population"]
    assert not (folder / "report.html").exists()
    assert call("report", folder)[0] == 0
    assert {"final.png", "final.pdf"} < {path.name for path in (folder / "figures").iterdir()}
    assert call("replay", folder, "--treatment", 1, "--replicate", 4)[0] == 0
    assert (folder / "replay-1-4/individuals.parquet").exists()
    assert call("replay", folder, "--treatment", 1, "--replicate", 4)[0] == 2
    assert call("run", *QUICK, "--set", "macrophytes.rule=script", "--no-report", "--quiet")[
        :2
    ] == (0, "")
    assert (
        ibmlake.load_result("results/turbidity-sweep-2").experiment["macrophytes.rule"] == "script"
    )


def test_a_result_without_single_lakes_is_neither_replayed_nor_paired(call):
    risky = {"kind": "risk", "duration": 20, "seed": 1, "risk.precision": 0.3}
    result = ibmlake.run({**risky, "macrophytes.initial_count": 6}, out="out", report=False)
    status, _, errors = call("replay", "out")
    assert status == 2
    assert "stores no single lakes" in errors
    with pytest.raises(ibmlake.InputError, match="no final states"):
        result.paired(0, 0)


def test_failed_treatments_give_status_1(call, tmp_path):
    failing = ["--set", "macrophytes.rule=printed", "--set", "sweep.turbidity.rate=[0.1, 30]"]
    status, _, errors = call("run", *QUICK, *failing, "--out", "out", "--no-report")
    assert status == 1
    assert "2 of 4 treatments failed" in errors
    assert json.loads((tmp_path / "out/manifest.json").read_text())["status"] == "failed"


@pytest.mark.parametrize(
    "words",
    [
        ["run", "--set", "turbidity.backround=3"],
        ["run", "--set", "macrophytes.growth_rate=-1"],
        ["run", "--set", "turbidity.initial=nan"],
        ["run", "--set", "sweep.dt=[]"],
        ["run", "--set", "replicates=0"],
        ["run", "--set", "replicates"],
        ["run", "--engine", "quick"],
        ["run", "--workers", "0"],
        ["run", "--scheduler", "no-such-protocol://127.0.0.1:1"],
        ["run", "broken.toml"],
        ["run", "missing.toml"],
        ["run", "turbidity"],
        ["run", "--out", "."],
        ["new", "hysteresis", "broken.toml"],
        ["parameters", "fish"],
        ["report", "."],
    ],
)
def test_bad_input_gives_status_2_and_one_message_before_any_work(call, tmp_path, words):
    (tmp_path / "broken.toml").write_text("[macrophytes")
    status, output, errors = call(*words)
    assert (status, output) == (2, "")
    assert errors.startswith("Error: ")
    assert "Traceback" not in errors
    assert [path.name for path in tmp_path.iterdir()] == ["broken.toml"]


def test_list_has_each_built_in_once_under_its_topic(call):
    groups = [group.splitlines() for group in call("list")[1].split("\n\n")]
    listed = {topic: tuple(line.split()[0] for line in lines) for topic, *lines in groups}
    assert listed == TOPICS
    assert sorted(name for names in listed.values() for name in names) == sorted(built_in())


def test_new_and_parameters(call):
    assert call("new", "monitored-lake", "mine/lake.toml")[0] == 0
    assert ibmlake.load("mine/lake.toml").to_toml() == ibmlake.load("monitored-lake").to_toml()
    assert "macrophytes.growth_rate = 0.1 1/d" in call("parameters")[1]
    assert "plankton.g_Z = 0.1 1/d" in call("parameters", "omnivorous-fish")[1]


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ibmlake.InputError, match=r'pip install "\.\[cluster\]"'):
        ibmlake.run(SMALL, scheduler="tcp://127.0.0.1:1")
