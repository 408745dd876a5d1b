"""Runs the examples of a page of the manual, as a reader would.

A block whose first line is a comment with a file's name is saved under that name. Other Python
blocks are run, and so are the `ibmlake` lines of shell blocks. A `text` block shows what the block
before it prints, and the image `figures/NAME_FIGURE.png` is a figure of `results/NAME`.

To write a page's outputs and figures again: python -m tests.manual.examples PAGE...
"""

import contextlib
import io
import re
import shlex
import sys
import tempfile
from pathlib import Path

from PIL import Image

import ibmlake
from ibmlake import cli

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
FILE = re.compile(r"# ([\w-]+\.(?:py|toml|csv))\n")
FIGURE = re.compile(r"\]\(((?:\.\./|docs/)?figures/([a-z-]+)_([\w-]+)\.png)\)")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def save(text):
    """Writes a block that names its file into the working folder, and says whether it did."""
    if file := FILE.match(text):
        Path(file[1]).write_text(text, encoding="utf-8")
    return bool(file)


def run(page):
    """Runs the page in the working folder, and returns what its `text` blocks should show."""
    names, printed, outputs = {"__name__": "example"}, "", []
    for language, text in blocks(page):
        if language == "text":
            outputs.append(re.sub(r" +$", "", printed, flags=re.M))
        elif not save(text):
            with contextlib.redirect_stdout(io.StringIO()) as out:
                if language == "python":
                    exec(text, names)
                elif language == "sh":
                    _commands(text)
            printed = out.getvalue()
    return outputs


def _commands(text):
    """Installing is tried by .ci/run, and the view and the reports by tests of their own."""
    for line in re.findall(r"^ibmlake (?!view)(.*)", text, re.M):
        words = shlex.split(line, comments=True)
        words += ["--no-report"] * (words[0] == "run")
        assert not cli.app(words, standalone_mode=False), line


def figures(page):
    """Each image of the page with its figure, once the page has been run."""
    for file, result, name in FIGURE.findall(page.read_text(encoding="utf-8")):
        yield page.parent / file, ibmlake.load_result(f"results/{result}").plot(name, width=170)


def write_small(figure, path, dpi=120):
    """As a PNG of few colours, to keep the repository light."""
    figure.savefig(picture := io.BytesIO(), dpi=dpi)
    colours = Image.open(picture).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    colours.save(path, optimize=True)


def rewrite(page):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        outputs = iter(run(page))
        for path, figure in figures(page):
            write_small(figure, path)
    text = BLOCK.sub(
        lambda block: f"```text\n{next(outputs)}```" if block[1] == "text" else block[0],
        page.read_text(encoding="utf-8"),
    )
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        rewrite(Path(name).resolve())
