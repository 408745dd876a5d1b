"""Holds the answer of a result to its limits, and to the table `key_results`."""

import re
from decimal import Decimal

import numpy as np
import pandas as pd

from ibmlake.report.words import wording
from ibmlake.schema import quantities_of
from ibmlake.study.result import opening

DATE = re.compile(r"\d{4}-\d\d-\d\d(?: \d\d:\d\d:\d\d)?")
NUMBER = re.compile(r"(?<![\w.])(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)(?![\w²³]|\.\d)")
# A share in per cent, with or without its interval.
SHARE = re.compile(r"[-\d.,e]+(?: to [-\d.,e]+)? %(?: \[[^\]]*\])?")


def paragraphs(result):
    """The answer without the question."""
    return result.answer.removeprefix(result.experiment["question"] or "").strip().split("\n\n")


def headline(result):
    return paragraphs(result)[0]


def key(result, quantity, treatment=None, of=None):
    """The one row of `key_results` that has this quantity, and this treatment or subject."""
    rows = result.key_results
    rows = rows[rows["quantity"] == quantity]
    rows = rows if treatment is None else rows[rows["treatment"] == treatment]
    rows = rows if of is None else rows[rows["of"] == of]
    assert len(rows) == 1, f"{len(rows)} rows of {quantity} in\n{result.key_results.to_string()}"
    return rows.iloc[0]


def assert_answered(result):
    """The answer is short, its numbers are key results, and those are declared."""
    said, experiment = paragraphs(result), result.experiment
    assert said[0]
    assert len(said[0].split()) <= 50, said[0]
    assert len(" ".join(said).split()) <= 150, said
    assert not re.search(r"\b(nan|inf|None(?! of))\b", " ".join(said)), said
    assert not unknown_numbers(" ".join(said), result), said
    under_weather = experiment["kind"] == "ode" and "summary" in result.tables
    declared = quantities_of("ensemble" if under_weather else experiment["kind"])
    assert set(result.key_results["quantity"]) <= declared.keys()
    assert isinstance(opening(result).overview, pd.DataFrame)


def unknown_numbers(text, result):
    """The numbers and dates in the text that no cell of `key_results` rounds to.

    A size may stand without its sign. Digits in the name, unit or label of a key are no number.
    """
    experiment, table = result.experiment, result.key_results
    names = {*experiment.sweep.keys, *table["of"].dropna()}
    words = {say(experiment, name) for name in names for say in (wording.key, wording.variable)}
    words |= {wording.unit(experiment, name) for name in names}
    for name, levels in experiment.sweep.levels.items():
        labels = (wording.level(experiment, name, level) for level in levels)
        words |= {label for label in labels if re.search("[a-df-z]", label)}
    for name in sorted(filter(re.compile(r"\d").search, words), key=len, reverse=True):
        text = re.sub(re.escape(name), "", text, flags=re.IGNORECASE)

    cells = table.drop(columns=["treatment", "quantity", "of"])
    known = [*cells.select_dtypes("number").astype(float).to_numpy().ravel()]
    for cell in set(cells.select_dtypes(exclude="number").astype(str).to_numpy().ravel()):
        known += [float(written.replace(",", "")) for written in NUMBER.findall(str(cell))]
    known = np.abs(known)

    def is_known(written, scale=1):
        number = abs(Decimal(written.replace(",", "")))
        half = 0.500001 * 10.0 ** number.as_tuple().exponent
        return (np.abs(scale * known - float(number)) <= half).any()

    unknown = []
    for date in DATE.findall(text):
        days = (pd.Timestamp(date) - pd.Timestamp(experiment["start"])) / pd.Timedelta(days=1)
        unknown += [] if (np.abs(known - abs(days)) < 1).any() else [date]
    text = DATE.sub("", text)
    for share in SHARE.findall(text):
        unknown += [written for written in NUMBER.findall(share) if not is_known(written, 100)]
    return unknown + [n for n in NUMBER.findall(SHARE.sub("", text)) if not is_known(n)]
