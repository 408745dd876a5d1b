"""The manual's examples run, its links lead somewhere, and its tables are current."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest

import ibmlake
from tests import parameter_page
from tests.lakes import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/extending.md"])
def test_examples_run(name, call):
    ran, names = 0, {"__name__": "example"}
    for language, text in blocks(ROOT / name):
        if language == "toml":
            Path("flood.toml").write_text(text)
        elif file := re.match(r"# (\w+\.py)\n", text):
            Path(file[1]).write_text(text)
        elif language == "python":
            exec(text, names)
            ran += 1
        elif language == "sh":  # installing is tried by .ci/run, and the view by its own test
            for line in re.findall(r"^ibmlake (?!view)(.*)", text, re.M):
                assert call(*shlex.split(line, comments=True))[0] == 0, line
    assert ran


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```toml" in page.read_text(encoding="utf-8")],
    ids=lambda p: p.name,
)
def test_experiment_files_load(page):
    examples = [tomllib.loads(text) for language, text in blocks(page) if language == "toml"]
    assert examples
    for example in examples:
        if "'file':" not in repr(example) and ".csv'" not in repr(example):
            assert len(ibmlake.load(example))


def test_the_parameter_tables_are_current():
    assert parameter_page.PAGE.read_text(encoding="utf-8") == parameter_page.text()


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    linked = set()
    for page in PAGES:
        for file, anchor in re.findall(
            r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")
        ):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings
                ]
            linked |= {target} if page.name == "README.md" else set()
    assert set(PAGES[1:]) <= linked
