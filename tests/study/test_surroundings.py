"""Scripts, notebooks, and machines on which little can be written."""

import os
import shutil
import subprocess
import sys

import pytest

import ibmlake
from tests.lakes import GRAZED, ROOT, SMALL

TINY = {**SMALL, "counterparts": [], "macrophytes.model": GRAZED}
SCRIPT = f"""
import ibmlake
from numba.core import event
with event.install_recorder("numba:compile") as compiled:
    result = ibmlake.run({TINY}, workers=2, quiet=True)
print(result.final["population"].sum(), len(compiled.buffer) > 0)
"""


def python(*words, stdin=None, cwd=None, **variables):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    environment = {**os.environ, **variables}
    process = subprocess.Popen(
        [sys.executable, "-W", "error", *words], text=True, env=environment, cwd=cwd, **pipes
    )
    return lambda: (*process.communicate(stdin), process.returncode)


def expected(compiles):
    return f"{ibmlake.run(TINY).final['population'].sum()} {compiles}\n", "", 0


@pytest.mark.slow
def test_two_unguarded_scripts_share_an_empty_cache_and_a_third_compiles_nothing(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    together = [python(tmp_path / "script.py", **cache) for _ in range(2)]
    assert [finish() for finish in together] in [
        [expected(a), expected(b)] for a in (True, False) for b in (True, not a)
    ]
    assert python("-", stdin=SCRIPT, **cache)() == expected(False)


@pytest.mark.slow
def test_a_read_only_install_without_a_home(tmp_path):
    # Permissions do not stop root, so files stand where the folders would have to be made.
    package = shutil.copytree(
        ROOT / "ibmlake", tmp_path / "ibmlake", ignore=shutil.ignore_patterns("__pycache__")
    )
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(tmp_path / "home"))
    before = set(tmp_path.rglob("*"))
    script = SCRIPT + f"assert ibmlake.__file__.startswith({str(package)!r})"
    assert python("-c", script, cwd=tmp_path, **nowhere)() == expected(True)
    assert set(tmp_path.rglob("*")) == before


@pytest.mark.slow
def test_a_notebook_runs_and_shows_the_figure(tmp_path):
    cells = [
        "import ibmlake\ndef rates(z, lake, p):\n    return 0.1, 0.1 * lake.density + z.size**2",
        "model = ibmlake.PlantModel(name='mine', traits=['size'], rates=rates)",
        f"result = ibmlake.run({SMALL} | {{'macrophytes.model': model}}, out={str(tmp_path)!r})",
        "result.plot()",
    ]
    script = f"""
from nbclient import execute
from nbformat import v4
done = execute(v4.new_notebook(cells=[v4.new_code_cell(cell) for cell in {cells}]))
print(list(done.cells[3].outputs[0].data))
"""
    output, errors, status = python("-W", "ignore", "-c", script)()
    assert status == 0, errors
    assert "image/png" in output
    assert "def rates(z, lake, p):" in (tmp_path / "mine_model.py").read_text()
    assert len(ibmlake.replay(tmp_path)["individuals"])
