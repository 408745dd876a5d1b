"""The sentences and tables on the features of an ODE, which three kinds of experiment share."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import pandas as pd

from ibmlake.analysis.key_results import KeyResult, features
from ibmlake.report.answer.common import Findings, by_treatment
from ibmlake.report.words import labels, wording
from ibmlake.report.words.wording import FEW, listed, number, sentence, spaced

MOST_ROWS = 12
MOST_CONTRASTED = 4
_MOST_COLUMNS = 4
_HEADLINE, _WHOLE = 50, 110  # words; the published claims take up to 40 more
_FAILURE = 10  # words of the warning that part of the work failed
# For each feature, what is said of it and the heading of its column.
_WORDS = {
    features.COLLAPSE: ("the vegetation collapses", "Collapses"),
    features.RECOVERY: ("the vegetation recovers", "Recovers"),
    features.COLLAPSED: ("the lake ends collapsed", "Ends collapsed"),
    features.PASSING: ("the lake is collapsed for a time, but recovers", "Collapsed for a time"),
    features.ALTERNATIVE: ("the lake has alternative states", "Alternative states"),
    features.CYCLES: ("the lake has lasting cycles", "Cycles"),
    features.NOTHING_STABLE: ("no stable state was found", "Nothing stable found"),
}


def fitted(
    found: Findings, leading: Sequence[str], further: Sequence[str] = (), warning: str = ""
) -> Iterator[str]:
    """The headline, of one or two `leading` sentences, and the others for which there is room."""
    candidates = [text for text in leading if text] or [text for text in further if text][:2]
    room = _HEADLINE - _FAILURE if "failed_treatments" in found else _HEADLINE
    chosen = candidates[: 2 if len(spaced(*candidates[:2], warning).split()) <= room else 1]
    headline, rest = spaced(*chosen, warning), ""
    for text in (*leading, *further):
        if text not in chosen and len(spaced(headline, rest, text).split()) <= _WHOLE:
            rest = spaced(rest, text)
    yield from (headline, rest)


def share_of_cases(found: Findings, feature: str, keys: Sequence[str], noun: str = "cases") -> str:
    """Such as "in 3 of the 12 cases, all at capacity = 50", and nothing if there is one case."""
    having, count = found.count("cases_with", of=feature), found.count("cases")
    if having == count:
        return f"in all {count:,} {noun}" if count > 2 else f"in both {noun}" if count > 1 else ""
    limits = [limit for key in keys if (limit := _limit(found, feature, key))]
    share = f"in {having:,} of the {count:,} {noun}"
    return f"{share}, only {' and '.join(limits[:2])}" if limits else share


def _limit(found: Findings, feature: str, key: str) -> str:
    """The values of a key outside which the feature does not occur, if they can be said briefly."""
    experiment, levels = found.experiment, found.all("share", of=features.at_level(feature, key))
    having = [level for level in levels if level.value > 0]
    if len(having) == len(levels):
        return ""
    values, name = [_level(found, key, level) for level in having], wording.key(experiment, key)
    if labels.is_in_words(experiment, key) and labels.label(experiment, key).name:
        return f"with {listed(values, 'or')} {name}"
    if len(values) <= (2 if key in experiment.grid.numeric else MOST_CONTRASTED):
        return f"at {name} = {listed(values, 'or')}"
    is_bounded = key in experiment.grid.numeric and not (levels[0].value and levels[-1].value)
    return f"at {name} = {values[0]} to {values[-1]}" if is_bounded else ""


def _level(found: Findings, key: str, row: KeyResult) -> str:
    values = found.experiment.grid.values(row.treatment or 0)
    return wording.level(found.experiment, key, values[key])


class Features:
    """The words for cases that differ in `keys`, and whose spans lie `along` some others."""

    def __init__(self, found: Findings, keys: Sequence[str], along: Sequence[str]) -> None:
        self.found, self.keys, self.along = found, keys, along
        self.name = " = ".join(wording.key(found.experiment, key) for key in along)
        self.cases = [row.treatment or 0 for row in found.all("range")]
        self.present = [row.of for row in found.all("cases_with") if row.value]
        self.are_contrasted = 0 < len(self.cases) <= MOST_CONTRASTED

    def sentences(self, noun: str = "cases") -> dict[str, str]:
        """A sentence for each feature that some case has, the most telling first."""
        kept = [feature for feature in self.present if feature not in _WORDS]
        unsaid = kept if len(kept) > FEW and not self.along else []  # they would crowd out the rest
        said = {f: self._sentence(f, noun) for f in self.present if f not in unsaid}
        tipping = [feature for feature in said if feature in (features.COLLAPSE, features.RECOVERY)]
        if tipping and self.are_contrasted:
            said |= dict.fromkeys(tipping, "")
            said[tipping[0]] = self._contrast(tipping, self._tipping, "it has no tipping point")
        return said

    def lost(self) -> str:
        names = [row.of for row in self.found.all("cases_with") if not row.value]
        words = [self._state(name) for name in names if name not in features.OF_THE_LAKE]
        return f"The lake always loses its {listed(words)}." if words else ""

    def spans(self, feature: str, case: int, quantity: str = "span") -> str:
        rows = self.found.all(quantity, case, of=feature)
        if len(rows) > FEW:
            return f"parts of {self.between(rows[0].low, rows[-1].high)}"
        return listed([self.between(row.low, row.high) for row in rows] or [""])

    def between(self, *ends: float) -> str:
        experiment = self.found.experiment
        if labels.is_dated(experiment, self.along[0]):
            return " to ".join(dict.fromkeys(labels.day(experiment, end) for end in ends))
        return " to ".join(dict.fromkeys(number(end, 4) for end in ends))

    def _state(self, name: str) -> str:
        return wording.variable(self.found.experiment, name)

    def _place(self, feature: str, case: int) -> str:
        """The spans along the key, and in a plane also that along the second key."""
        if second := self.spans(feature, case, "second_span"):
            key = wording.key(self.found.experiment, self.found.all("second_range")[0].of)
            return f"{self.spans(feature, case)} and {key} = {second}"
        return self.spans(feature, case)

    def _sentence(self, feature: str, noun: str) -> str:
        is_kept = feature not in _WORDS
        subject = f"the lake keeps its {self._state(feature)}" if is_kept else _WORDS[feature][0]
        if self.are_contrasted:
            at = "within" if "second_span" in self.found else "at"
            opening = f"{subject} {'only ' if is_kept else ''}{at} {self.name} ="

            def clause(case: int, is_first: bool) -> str:
                return f"{opening if is_first else at} {self._place(feature, case)}"

            return self._contrast([feature], clause, "nowhere in the range")
        said = spaced(subject, share_of_cases(self.found, feature, self.keys, noun))
        if not self.along:
            return sentence(said)
        first, last = (self.found.all(end, of=feature)[0].value for end in ("earliest", "latest"))
        if feature in (features.COLLAPSE, features.RECOVERY):
            return sentence(said, f"at {self.name} = {self.between(first, last)}")
        if self.between(first) == self.between(last):
            return sentence(said, f"first at {self.name} = {self.between(first)}")
        ends = f"{self.between(first)} and {self.between(last)}"
        return sentence(said, f"starting between {self.name} = {ends}")

    def _tipping(self, case: int, is_first: bool) -> str:
        events = {"collapses": features.COLLAPSE, "recovers": features.RECOVERY}
        parts: list[str] = []
        for verb, event in events.items():
            if not (at := self.spans(event, case)):
                continue
            if is_first and not parts:
                unit = wording.unit(self.found.experiment, self.along[0])
                at = spaced(f"{self.name} = {at}", unit)
            parts.append(f"{verb} at {at}")
        return f"{'the vegetation' if is_first else 'it'} {' and '.join(parts)}"

    def _contrast(self, names: list[str], clause: Callable[[int, bool], str], none: str) -> str:
        """The two cases that differ most, and those that lack the feature."""
        found = self.found
        having = [case for case in self.cases if any(self.spans(name, case) for name in names)]
        ends = {found.all(end, of=names[0])[0].treatment for end in ("earliest", "latest")}
        shown = [case for case in having if case in ends or len(having) <= FEW]
        parts = [(self._at([case]), clause(case, case == shown[0])) for case in shown]
        if len(having) > 1 and len({clause(case, False) for case in having}) == 1:
            parts = [(self._at(having), clause(having[0], True))]
        if lacking := [case for case in self.cases if case not in having]:
            parts.append((self._at(lacking), none))
        return sentence("; ".join(", ".join(filter(None, part)) for part in parts))

    def _at(self, cases: list[int]) -> str:
        experiment = self.found.experiment
        if len(cases) == len(self.cases):
            return "in every case" if len(cases) > 1 else ""
        others = [key for key in experiment.grid.keys if key not in self.keys]
        return listed((wording.at(experiment, case, without=others) for case in cases), "or")

    def table(self) -> pd.DataFrame:
        """The spans of each of a few cases, or else the features by the value of each key."""
        if not 0 < len(self.cases) <= MOST_ROWS:
            return by_level(self.found, self.keys, headings(self.found), self.between)
        columns: dict[str, dict[int, str]] = {}
        for feature, heading in headings(self.found).items():
            cells = {case: self._place(feature, case) or "none" for case in self.cases}
            columns[f"{heading} at" if columns else f"{heading} at {self.name}"] = cells
        plain = {"Stable states": dict.fromkeys(self.cases, "one equilibrium")}
        return led_by(self.found, self.keys, self.cases, columns or plain)


def headings(found: Findings) -> dict[str, str]:
    """The most telling features that some case has, with their names."""
    present = [row.of for row in found.all("cases_with") if row.value][:_MOST_COLUMNS]
    if not 0 < len(found.all("range")) <= MOST_CONTRASTED:  # only a few lines have room for all
        present = [feature for feature in present if feature in _WORDS] or present
    return {
        f: _WORDS[f][1] if f in _WORDS else f"Keeps {wording.variable(found.experiment, f)}"
        for f in present
    }


def led_by(
    found: Findings, keys: Sequence[str], cases: list[int], columns: Mapping[str, Mapping[int, str]]
) -> pd.DataFrame:
    """A row for each case, led by only these keys."""
    experiment, table = found.experiment, by_treatment(found.experiment, cases, columns)
    varied = features.varied_keys(experiment)
    return table.drop(columns=[table.columns[varied.index(k)] for k in varied if k not in keys])


def by_level(
    found: Findings,
    keys: Sequence[str],
    headings: Mapping[str, str],
    between: Callable[[float, float], str] | None = None,
) -> pd.DataFrame:
    """For each value of each key, the share of its cases with a feature, and where that begins."""
    rows: dict[str, dict[str, str]] = {}
    for key in keys:
        for feature, heading in headings.items():
            of = features.at_level(feature, key)
            for share in found.all("share", of=of):
                level = f"{wording.key(found.experiment, key)}: {_level(found, key, share)}"
                cells = rows.setdefault(level, {"Cases": labels.capital(level)})
                if found.count("cases_with", of=feature) < found.count("cases"):
                    cells[f"{heading} (share of cases)"] = wording.percent(share.estimate)
                if between and "range" in found:
                    begins = found.first("begins", share.treatment, of=of)
                    onsets = between(begins.low, begins.high) if begins else ""
                    cells[f"{heading}: earliest to latest onset"] = onsets
    return pd.DataFrame(list(rows.values()))
