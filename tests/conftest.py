import gc
import re
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from ibmlake import cli

pytest.register_assert_rewrite("tests.answers", "tests.declared", "tests.lakes")

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

gc.set_threshold(50_000)  # as the command line does, since the libraries make very many objects

# A shell starts a job in the background with Ctrl-C ignored, and the tests of it would never end.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

USES_MESA = re.compile(r"\b(mesa|Mesa|agents|LakeModel|Macrophyte|replay|ibmlake\.app)\b")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Marks every test in a file that names Mesa or what rests on it, so that none is forgotten."""
    files = {item.path for item in items}
    chosen = {
        path
        for path in files
        if path.parent.name == "app" or USES_MESA.search(path.read_text(encoding="utf-8"))
    }
    for item in items:
        if item.path in chosen:
            item.add_marker(pytest.mark.mesa)


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cli.signal, "signal", lambda *_: None)

    def call(*words):
        monkeypatch.setattr(sys, "argv", ["ibmlake", *map(str, words)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        return (ended.value.code, *capsys.readouterr())

    return call
