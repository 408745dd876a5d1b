"""Lakes of identical plants without shade, whose risk a Markov chain gives exactly.

`python -m tests.study.chains 100` shows how often so many intervals of each case hold that risk.
"""

import sys

import numpy as np
from scipy import stats

from ibmlake.study.computing.risks import Sampler
from ibmlake.study.running.tasks import Options
from tests.lakes import IDENTICAL, NEVER, lake

GROWTH, DEATH = 0.1, 0.05


def settings(capacity, founders, days, *events):
    plants = {"capacity": capacity, "initial_count": founders, "tolerance": 1000}
    plants |= {"growth_rate": GROWTH, "death_rate": DEATH}
    times = {"duration": days, "record_every": days}
    return IDENTICAL | times | {"kind": "risk", "macrophytes": plants, "events": list(events)}


def exact(capacity, founders, days, *events, collapsed=None):
    """The chance of `collapsed(plants, day)` on any day. By default that is N < K/10."""
    plants = np.arange(2 * capacity + 20)
    step = np.zeros((len(plants), 2 * len(plants)))
    for count in plants:
        growth = GROWTH * (1 - count / capacity)
        birth = max(DEATH + growth, 0)
        after = np.ones(1)
        for _ in range(count):
            after = np.convolve(after, [birth - growth, 1 - 2 * birth + growth, birth])
        step[count, : len(after)] = after

    def removal(share):
        return stats.binom.pmf(plants, plants[:, None], 1 - share)

    def one_day_of(storm):
        times = enumerate(stats.poisson.pmf(range(10), storm["rate"]))
        return sum(chance * removal(1 - (1 - storm["remove"]) ** n) for n, chance in times)

    alive, risk = np.eye(len(plants))[founders], 0.0
    storms = [one_day_of(event) for event in events if "rate" in event]
    for day in range(1, days + 1):
        timed = [removal(event["remove"]) for event in events if event.get("time") == day]
        for change in (step[:, : len(plants)], *timed, *storms):
            alive = alive @ change
            lost = collapsed(plants, day) if collapsed else plants < capacity / 10
            risk, alive = risk + alive[lost].sum(), np.where(lost, 0, alive)
    return risk


CASES = {
    "a removal in mid-run": (50, 50, 20, {"time": 10, "remove": 0.5}),
    "a growing lake": (100, 25, 20, {"time": 20, "remove": 0.4}),
    "random removals": (50, 50, 20, {"rate": 0.002, "remove": 0.4}),
}


def estimated(treatment, precision=0.3):
    """The risk as a run estimates it, without the run's other work."""
    sampler = Sampler(Options())
    sampler.wants_paths = False
    rounds, answers = sampler.risk(treatment, precision), None
    try:
        while True:
            answers = [task.work(NEVER) for task in rounds.send(answers)]
    except StopIteration as end:
        return end.value


def repeated(case, seeds):
    """The estimates of these seeds over the exact risk, as rows of chance, low and high."""
    risks = (estimated(lake(settings(*case), {"seed": seed})) for seed in seeds)
    return np.array([(risk.chance, risk.low, risk.high) for risk in risks]) / exact(*case)


if __name__ == "__main__":
    for name, case in CASES.items():
        chances, lows, highs = repeated(case, range(1000, 1000 + int(sys.argv[1]))).T
        print(
            f"{name}: risk {exact(*case):.4g}, mean estimate {np.nanmean(chances):.3f} times that; "
            f"{(highs < 1).sum()} intervals too low, {(lows > 1).sum()} too high, "
            f"{np.isnan(chances).sum()} bounds",
            flush=True,
        )
