"""Macrophytes and turbidity: the individuals, and each of their deterministic counterparts.

The ODE is that of Dakos et al. (2019), the individual-based rules `printed` and `script` are those
of Fowler-Morrow (2022), and the cost of tolerance follows Chaparro-Pedraza et al. (2021). The rule
`balanced` is this project's. Time is in days. Throughout, m is the number of plants divided by the
capacity, T is the turbidity, and z is a plant's shade tolerance.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, optimize, stats
from scipy.integrate import solve_ivp


@dataclass(frozen=True)
class Lake:
    """The parameters, under the papers' symbols where they have one."""

    rule: str = "balanced"
    K: int = 50  # capacity, in plants
    founders: int = 10
    r: float = 0.1  # growth rate
    mu: float = 0.05  # death rate
    h0: float = 1.0  # the turbidity that halves the capacity at z = 0
    c: float = 0.5  # effect of z on that turbidity
    cost: float = 0.0  # of any z but 0
    founder_range: tuple = (-1.0, 1.0)  # founders follow a symmetric beta distribution on it
    founder_shape: float = 2.0
    founder_mean: float = 0.0  # for `lande`, whose founders are normal
    founder_sd: float = 0.0
    sigma: float = 0.01  # sd of a mutation
    bounds: tuple = (-2.0, 2.0)  # of z
    T0: float = 3.0  # background turbidity
    T0_points: tuple = ()  # (day, T0) pairs joined by straight lines, for `lande`
    T_start: float = 0.5
    r_T: float = 0.1  # rate at which turbidity follows its target
    h_M: float = 0.2  # the density that halves that target
    dt: float = 1.0
    duration: float = 99.0

    @property
    def steps(self):
        return round(self.duration / self.dt)

    @property
    def middle_trait(self):
        """The founders' expected z."""
        return sum(self.founder_range) / 2


# The equations


def growth(p, m, T, z):
    """A plant's net growth rate. Fowler-Morrow's script has T where her text has T**4."""
    shade = (T if p.rule == "script" else T**4) * np.exp(-4 * p.c * z) / p.h0**4
    return p.r * (1 - m * np.exp(p.cost * z**2) * (1 + shade))


def birth_and_death(p, m, T, z):
    """The two rates of the rule `balanced`, whose difference is the net growth."""
    net = growth(p, m, T, z)
    birth = np.maximum(0, p.mu + net)
    return birth, birth - net


def chances(p, m, T, z):
    """The probabilities, for one step, of leaving an offspring and of dying."""
    if p.rule == "balanced":
        birth, death = birth_and_death(p, m, T, z)
        return birth * p.dt, np.minimum(1, death * p.dt)
    return (1 - p.mu) * np.clip(growth(p, m, T, z) * m * p.K, 0, 1), np.full_like(z, p.mu)


def target_turbidity(p, m):
    """The turbidity at which the water would rest under this density of plants."""
    return p.T0 * p.h_M / (p.h_M + m)


def turbidity_rate(p, T, target):
    """dT/dt, which is logistic."""
    return p.r_T * T * (1 - T / target)


def next_turbidity(p, m, T):
    """T after one step: exact under `balanced`, and an Euler step of one day otherwise."""
    target = target_turbidity(p, m)
    if p.rule == "balanced":
        return target * T / (T + (target - T) * np.exp(-p.r_T * p.dt))
    return T + turbidity_rate(p, T, target)


def identical_plant_rates(p, m, T):
    """dm/dt and dT/dt when all plants have the founders' expected z: the ODE of Dakos et al."""
    return np.array(
        [m * growth(p, m, T, p.middle_trait), turbidity_rate(p, T, target_turbidity(p, m))]
    )


# The individuals


def ensemble(p, replicates, seed=0):
    """The final population, turbidity and mean z of each replicate; an empty lake's z is NaN.

    The plants of all replicates share one array, and `lake` says where each plant lives.
    """
    rng = np.random.default_rng(seed)
    lake = np.repeat(np.arange(replicates), p.founders)
    low, high = p.founder_range
    z = low + (high - low) * rng.beta(p.founder_shape, p.founder_shape, lake.size)
    T = np.full(replicates, p.T_start)
    for _ in range(p.steps):
        m = np.bincount(lake, minlength=replicates) / p.K
        T = next_turbidity(p, m, T)
        birth, death = chances(p, m[lake], T[lake], z)
        draw = rng.random(z.size)
        survives, breeds = draw >= death, draw > 1 - birth
        young = np.clip(z[breeds] + p.sigma * rng.normal(size=breeds.sum()), *p.bounds)
        z = np.concatenate([z[survives], young])
        lake = np.concatenate([lake[survives], lake[breeds]])
    plants = np.bincount(lake, minlength=replicates)
    return plants, T, np.bincount(lake, z, replicates) / np.where(plants > 0, plants, np.nan)


def exact_law(p):
    """The probability of each final population, for identical plants under constant turbidity.

    The population is then a Markov chain, here cut off at four times the capacity.
    """
    size = 4 * p.K + 1
    transitions = np.zeros((size, size))
    for plants in range(size):
        birth, death = map(float, chances(p, plants / p.K, p.T_start, np.array(p.middle_trait)))
        row = np.array([1.0])
        for _ in range(plants):  # each plant leaves none, one or two
            row = np.convolve(row, [death, 1 - birth - death, birth])
        transitions[plants, : min(size, row.size)] = row[:size]
    return np.linalg.matrix_power(transitions, p.steps)[p.founders]


# The counterparts. Each gives the final population, turbidity and, if it evolves, mean z.


def final_state(rates, start, duration, method="LSODA"):
    """Solves dy/dt = rates(t, y) to a tight tolerance."""
    return solve_ivp(rates, (0, duration), start, method=method, rtol=1e-10, atol=1e-13).y[:, -1]


def fixed_trait(p):
    """The ODE of identical plants."""
    start = [p.founders / p.K, p.T_start]
    m, T = final_state(lambda _, y: identical_plant_rates(p, *y), start, p.duration)
    return m * p.K, T


def trait_grid(p, cells=2001):
    """The z of each cell, the founders' density in each, and a function that mutates births."""
    z = np.linspace(*p.bounds, cells)
    width = z[1] - z[0]
    low, high = p.founder_range
    edges = (np.append(z - width / 2, z[-1] + width / 2) - low) / (high - low)
    shares = np.diff(stats.beta.cdf(edges, p.founder_shape, p.founder_shape))
    if p.sigma < width:  # three points keep the variance of a mutation smaller than a cell
        side = (p.sigma / width) ** 2 / 2
        kernel = np.array([side, 1 - 2 * side, side])
    else:
        reach = int(6 * p.sigma / width)
        kernel = stats.norm.pdf(np.arange(-reach, reach + 1) * width / p.sigma)
        kernel /= kernel.sum()

    def mutate(births):
        spread, beyond = np.convolve(births, kernel), len(kernel) // 2
        inside = spread[beyond:-beyond].copy()
        inside[0] += spread[:beyond].sum()  # a mutant beyond a bound is put on it
        inside[-1] += spread[-beyond:].sum()
        return inside

    return z, shares * p.founders / p.K, mutate


def trait_distribution(p):
    """The ODE of the density of plants over z."""
    z, density, mutate = trait_grid(p)

    def rates(_, y):
        density, m, T = y[:-1], y[:-1].sum(), y[-1]
        birth, death = birth_and_death(p, m, T, z)
        change = mutate(birth * density) - death * density
        return np.append(change, turbidity_rate(p, T, target_turbidity(p, m)))

    y = final_state(rates, np.append(density, p.T_start), p.duration, "DOP853")
    density, T = y[:-1], y[-1]
    return density.sum() * p.K, T, density @ z / density.sum()


def stepped(p):
    """The same density, advanced by the individuals' own step and probabilities."""
    z, density, mutate = trait_grid(p)
    T = p.T_start
    for _ in range(p.steps):
        m = density.sum()
        T = next_turbidity(p, m, T)
        birth, death = chances(p, m, T, z)
        density = density * (1 - death) + mutate(density * birth)
    return density.sum() * p.K, T, density @ z / density.sum()


def lande(p):
    """Lande's equation: z is normal with a constant variance, and only its mean evolves."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    weights = weights / weights.sum()

    def rates(day, y):
        m, T, mean = np.exp(y[0]), y[1], y[2]
        now = replace(p, T0=np.interp(day, *np.transpose(p.T0_points))) if p.T0_points else p
        net = growth(p, m, T, mean + p.founder_sd * nodes)
        return [
            weights @ net,
            turbidity_rate(p, T, target_turbidity(now, m)),
            p.founder_sd * weights @ (net * nodes),  # the covariance of z and growth
        ]

    start = [np.log(p.founders / p.K), p.T_start, p.founder_mean]
    log_m, T, mean = final_state(rates, start, p.duration)
    return np.exp(log_m) * p.K, T, mean


# Equilibria of identical plants without a cost


def background_at_rest(p, s):
    """The T0 under which the lake rests at T = s * h(z), where m = 1 / (1 + s**4)."""
    return p.h0 * np.exp(p.c * p.middle_trait) * s * (1 + 1 / (p.h_M * (1 + s**4)))


def turning_points(p):
    """The two s at which `background_at_rest` turns: the collapse, and then the recovery."""

    def slope(s):
        return 1 + (1 - 3 * s**4) / (p.h_M * (1 + s**4) ** 2)

    steepest = (5 / 3) ** 0.25
    return optimize.brentq(slope, 0.1, steepest), optimize.brentq(slope, steepest, 10)


def folds(p):
    """The background turbidities at which a clear lake collapses and a turbid one recovers."""
    return [background_at_rest(p, s) for s in turning_points(p)]


def stable_populations(p):
    """The population of the clear state and of the turbid state, of those that exist."""

    def excess(s):
        return background_at_rest(p, s) - p.T0

    collapse, recovery = turning_points(p)
    branches = [(0, collapse), (recovery, 100)]
    roots = [optimize.brentq(excess, a, b) for a, b in branches if excess(a) * excess(b) < 0]
    return [p.K / (1 + s**4) for s in roots]


def linear_noise_sd(p):
    """The stationary sd of the population in the clear state, as dt goes to 0."""

    def rates(y):
        return identical_plant_rates(p, *y)

    rest = final_state(lambda _, y: rates(y), [1.0, 0.3], 5000)
    shifts = 1e-6 * np.eye(2)
    jacobian = np.column_stack([(rates(rest + d) - rates(rest - d)) / 2e-6 for d in shifts])
    noise = np.diag([rest[0] * sum(birth_and_death(p, *rest, p.middle_trait)), 0])
    return np.sqrt(p.K * linalg.solve_continuous_lyapunov(jacobian, -noise)[0, 0])
