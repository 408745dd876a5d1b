"""The manual's examples run, its links lead somewhere, and its generated pages are current."""

import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

import ibmlake
from ibmlake.engines.compiled.row import Stand
from ibmlake.lake.state import State
from tests.lakes import ROOT
from tests.manual import examples, pages

README = ROOT / "README.md"
PAGES = [README, *sorted(page for page in ROOT.glob("docs/**/*.md") if "_build" not in page.parts)]
WRITTEN = [page for page in PAGES if page not in {pages.DOCS / name for name in pages.PAGES}]


def having(*languages):
    return [
        pytest.param(page, id=str(page.relative_to(ROOT)))
        for page in WRITTEN
        if any(language in languages for language, _ in examples.blocks(page))
    ]


def links(page):
    found = re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8"))
    return [((page.parent / file).resolve() if file else page, anchor) for file, anchor in found]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", having("python"))
def test_examples_run_and_print_what_the_page_shows(page):
    """The examples also use Mesa. After a change: python -m tests.manual.examples PAGE"""
    shown = [text for language, text in examples.blocks(page) if language == "text"]
    printed = examples.run(page)
    assert [text.split() for text in printed] == [text.split() for text in shown]
    assert all(shown)
    for _, figure in examples.figures(page):
        assert any(axes.has_data() for axes in figure.axes)
    for folder in Path().glob("results/*"):
        assert ibmlake.load_result(folder).failures == []


@pytest.mark.parametrize("page", having("toml"))
def test_experiment_files_load(page):
    """Those that need a table which the page does not give are only read as TOML."""
    for _, text in examples.blocks(page):
        examples.save(text)
    for language, text in examples.blocks(page):
        if language == "toml":
            keys, tables = tomllib.loads(text), re.findall(r'file = "(.*?)"', text)
            if examples.FILE.match(text) or not tables:
                assert len(ibmlake.load(keys))


def test_each_recipe_begins_with_a_question_and_says_what_to_look_at():
    recipes = [page.read_text(encoding="utf-8") for page in ROOT.glob("docs/recipes/*.md")]
    assert recipes
    for text in recipes:
        assert re.match(r"# .*\?\n", text), text[:80]
        assert "\n## What to look at\n" in text, text[:80]


@pytest.mark.parametrize("page", pages.PAGES)
def test_a_generated_page_is_current(page):
    """If it is not: python -m tests.manual.pages"""
    assert (pages.DOCS / page).read_text(encoding="utf-8") == pages.text(page)


def test_the_reference_has_every_public_name():
    listed = [name for names in pages.PUBLIC.values() for name in names]
    assert sorted(listed) == sorted(ibmlake.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists()
        if anchor:
            prose = examples.BLOCK.sub("", target.read_text(encoding="utf-8"))
            headings = re.findall(r"^#+ (.*)", prose, re.M)
            assert anchor in [pages.slug(re.sub(r"[^\w -]", "", text)) for text in headings]


def test_the_contents_list_every_page_and_every_picture_is_shown():
    contents = [pages.DOCS / "index.md", pages.DOCS / "README.md"]
    assert set(PAGES) <= {*contents, *(target for target, _ in links(contents[0]))}
    pictures = {*ROOT.glob("docs/figures/*"), *ROOT.glob("docs/gallery/*")}
    assert pictures <= {target for page in PAGES for target, _ in links(page)}


def test_the_map_of_the_code_names_what_exists():
    text = (pages.DOCS / "code.md").read_text(encoding="utf-8")
    paths = re.findall(r"`([\w./-]+(?:\.py|/))`", text)
    assert len(paths) > 50
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "ibmlake" / p).exists())] == []
    drawn = zip((State, Stand), text.split("┌─ ")[1:], strict=True)
    for record, box in drawn:
        names = re.findall(r"\w+", " ".join(re.findall(r"^│ (\w.*?)  ", box, re.M)))
        assert box.startswith(record.__name__)
        assert {*names} <= {field.name for field in fields(record)}
        assert len(names) >= 5
