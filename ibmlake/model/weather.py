"""Red noise, and events at random times.

Both are drawn day by day from a replicate's key, so that they depend neither on the treatment nor
on the time step.
"""

import math
import zlib

from ibmlake.model import chance
from ibmlake.model.chance import derive
from ibmlake.numerics.jit.machine import Row

X, DAYS, NOISE_SIZE = range(3)
"""The state of one noise: its latest x, and the number of days for which one has been drawn."""


def noise_number(name: str) -> int:
    """Follows from the name of the key alone, so that a second noise leaves the first as it is."""
    return zlib.crc32(name.encode())


def noise_key(replicate: int, number: int) -> int:
    return derive(derive(replicate, chance.NOISE), number)


def event_key(replicate: int, number: int) -> int:
    """`number` counts the random events only."""
    return derive(derive(replicate, chance.RANDOM_EVENTS), number)


def memory_of(correlation_time: float) -> float:
    """a = exp(-1/correlation_time), the correlation from one day to the next."""
    return math.exp(-1 / correlation_time) if correlation_time else 0.0


def factor(noise: Row, key: int, sd: float, memory: float, step: int, dt: float) -> float:
    """The mean of exp(x - sd^2/2) over a step. This takes the `noise` on to the step's last day.

    x holds for a day, and then becomes a x + sd sqrt(1 - a^2) Normal(0, 1).
    """
    start, end = step * dt, (step + 1) * dt
    total, time, round_off = 0.0, start, 1e-12 * end
    while True:
        day = math.floor(time + round_off)
        while noise[DAYS] <= day:
            shock = sd * chance.normal(derive(key, int(noise[DAYS])))
            if noise[DAYS]:
                shock = memory * noise[X] + math.sqrt(1.0 - memory * memory) * shock
            noise[X] = shock
            noise[DAYS] += 1.0
        today = math.exp(noise[X] - sd * sd / 2)
        if day + 1.0 >= end - round_off:
            return today if time == start else (total + (end - time) * today) / (end - start)
        total += (day + 1.0 - time) * today
        time = day + 1.0


def event_count(key: int, rate: float, step: int, dt: float) -> int:
    """How many events of a Poisson process fall into the step that has just led to `step`.

    A higher rate has all the events of a lower one, and some more.
    """
    start, end, count = max(step - 1, 0) * dt, step * dt, 0
    for day in range(math.floor(start), math.ceil(end)):
        today = derive(key, day)
        for number in range(chance.poisson(derive(today, 0), rate)):
            count += start <= day + chance.uniform(derive(today, 1 + number)) < end
    return count
