"""What unused options cost: python -m tests.benchmarks.options

The engine on the plain model, against the same algorithm written as if no option existed. That
still has what the plain model needs: rules, dt, the count of capped deaths, guarded sums, Ctrl-C.
"""

import time

import numba
import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

import ibmlake
from ibmlake.engines.fast import FastEngine
from ibmlake.model import chance, heredity, plants, water
from ibmlake.model.chance import derive, lot, unsigned
from ibmlake.model.vector import conditions, trait
from ibmlake.numerics.compiling import Kernel
from ibmlake.numerics.machine import prefetch
from tests.benchmarks.engines import lake
from tests.lakes import NEVER


def added(sums, offset):
    return sums[0] + offset, sums[1] + offset**2, sums[2] + offset**2


def bare(values, recipe, founders, rule, dt, stop, keys, stress, z, series):
    p, own = conditions(values), trait(values, 0)
    left, capped = water.persistence(p, dt), 0
    for row in range(len(series)):
        key, source = chance.replicate_keys(1, row, False)
        count, turbidity, sums = founders, 0.5, (0.0, 0.0, 0.0)
        for plant in range(count):
            keys[plant] = derive(source, plant)
            z[plant] = heredity.founding(own, 0, keys[plant], recipe)
            stress[plant] = plants.factor(plants.slope(0, own) * z[plant])
            centre = z[0]
            sums = added(sums, z[plant] - centre)
        for step in range(series.shape[1]):
            if sums[1] - sums[0] ** 2 / count < 1e-5 * sums[2]:
                centre, sums = z[0], (0.0, 0.0, 0.0)
                for plant in range(count):
                    sums = added(sums, z[plant] - centre)
            mean = sums[0] / count
            series[row, step, 0], series[row, step, 1] = count, turbidity
            series[row, step, 2] = centre + mean
            series[row, step, 3] = np.sqrt(max(sums[1] / count - mean**2, 0.0))
            if step == series.shape[1] - 1 or stop[0]:
                break
            adults, density = count, count / p.capacity
            target = water.turbidity_target(p, density, 0.0)
            turbidity = water.next_turbidity(rule, p, turbidity, target, left)
            shading, now = (
                plants.shading(rule, p, turbidity),
                derive(derive(key, chance.STEPS), step),
            )
            for start in range((adults - 1) // 64 * 64, -1, -64):
                for ahead in range(start - 512, start - 448 if start >= 512 else -512, 8):
                    prefetch(keys, ahead), prefetch(stress, ahead), prefetch(z, ahead)
                dying = acting = 0
                for bit in range(64):
                    own_stress = shading * stress[unsigned(start + bit)]
                    growth = plants.net_growth(p.growth_rate, density, 1.0, own_stress)
                    dies, breeds = plants.fate_chances(rule, growth, p.death_rate, adults, dt)
                    draw = lot(keys[unsigned(start + bit)], now)
                    dying |= int(draw < dies) << bit
                    acting |= int(draw < dies + breeds) << bit
                    capped += int((dies == 1.0) & (bit < adults - start))
                present = -1 if adults - start >= 64 else (1 << adults - start) - 1
                dying, breeding = dying & present, acting & ~dying & present
                while breeding:
                    parent, new = unsigned(start + trailing_zeros(breeding)), unsigned(count)
                    breeding, count = breeding & breeding - 1, count + 1
                    keys[new] = derive(keys[parent], chance.OFFSPRING + step + 1)
                    z[new] = value = heredity.mutation(own, 0, keys[new], z[parent])
                    stress[new] = plants.factor(plants.slope(0, own) * value)
                    sums = added(sums, value - centre)
                while dying:
                    bit = 63 - leading_zeros(dying)
                    dying, count = dying ^ 1 << bit, count - 1
                    dead, last = unsigned(start + bit), unsigned(count)
                    offset = z[dead] - centre
                    sums = sums[0] - offset, sums[1] - offset**2, sums[2]
                    keys[dead], stress[dead], z[dead] = keys[last], stress[last], z[last]
    return capped


def main():
    vector = numba.float64[::1]
    types = vector, vector, numba.int64, numba.int64, numba.float64, numba.boolean[::1]
    types += numba.uint64[::1], vector, vector, numba.float64[:, :, ::1]
    kernel = Kernel(bare, numba.int64(*types), _nrt=False, forceinline=True)
    for capacity, replicates in [(50, 5000), (1_000_000, 1)]:
        own, times = ibmlake.load(lake(capacity, replicates)).treatment(0), []
        recipe, room = np.array(own.species[0].founders("shade").recipe), 2 * capacity + 128
        for _ in range(31):
            start = time.perf_counter()
            found = FastEngine(own, NEVER).run(range(replicates)).series
            middle = time.perf_counter()
            arrays = np.zeros(room, np.uint64), np.zeros(room), np.zeros(room), np.empty_like(found)
            kernel(own.vector, recipe, own.initial_count, own.rule, own["dt"], NEVER, *arrays)
            times.append((middle - start) / (time.perf_counter() - middle))
        assert (found[..., 0] == arrays[-1][..., 0]).all()  # the same lakes
        print(f"K = {capacity:,}: the engine takes {np.median(times[1:]):.2f} times as long")


if __name__ == "__main__":
    main()
