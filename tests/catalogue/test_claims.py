import pytest

import ibmlake
from ibmlake.catalogue import fowler_morrow
from ibmlake.experiment.source import PUBLISHED
from tests.lakes import SMALL, individuals

LACKING = "this run lacks the treatments for it"


def test_a_fault_in_a_check_is_not_blamed_on_the_run(monkeypatch):
    monkeypatch.setattr(fowler_morrow, "_interval", lambda values: {}["typo"])
    result = individuals(
        SMALL,
        {
            "claims": "fowler-morrow-3",
            "counterparts": [],
            "sweep.macrophytes.initial_count": [1, 9],
        },
    )
    assert result.claims["holds"].item() == "not tested"
    assert "the check failed in fowler_morrow.py" in result.claims["computed"].item()
    assert "KeyError('typo')" in result.claims["computed"].item()


@pytest.mark.parametrize("kind", ["ensemble", "ode"])
@pytest.mark.parametrize("claims", sorted(path.stem for path in PUBLISHED.glob("*.toml")))
def test_any_claims_on_a_plain_lake_only_lack_their_treatments(claims, kind):
    result = ibmlake.run({**SMALL, "counterparts": [], "kind": kind, "claims": claims})
    assert set(result.claims["computed"]) == {LACKING}
