"""The recipes of docs/designs.md are short, and run as they stand."""

import re
from pathlib import Path

import pytest

import ibmlake
from tests.lakes import ROOT

PAGE = (ROOT / "docs/designs.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^## (.*?)\n(.*?)(?=^## |\Z)", PAGE, re.M | re.S))


@pytest.mark.parametrize("question", RECIPES)
def test_a_recipe_runs(question, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = []
    for language, text in re.findall(r"^```(\w*)\n(.*?)^```$", RECIPES[question], re.M | re.S):
        assert text.count("\n") <= 15
        if language == "python":
            exec(text, names := {})
            results.append(names["result"])
            continue
        file = Path(re.match(r"# (\S+)\n", text)[1])
        file.write_text(text)
        if language == "toml":
            results.append(ibmlake.run(file))
    assert question.endswith("?")
    assert results
    for result in results:
        assert result.failures == []
        assert getattr(result, "risk" if "risk" in result.tables else "final")[
            "treatment"
        ].nunique() == len(result.experiment)
