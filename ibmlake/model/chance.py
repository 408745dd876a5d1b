"""Random draws as pure functions of 64-bit keys.

Nothing here has a state. A replicate's key comes from the seed, a founder's from the replicate's,
and an offspring's from its parent's and the step. A plant's fate in a step is a hash of its key
and the step's. So the draws do not depend on the order of the plants, the engine or the worker.
"""

import math

import numpy as np

from ibmlake.numerics.jit.compiling import cold, noinline

_WORD = 0xFFFFFFFFFFFFFFFF
_GOLDEN = 0x9E3779B97F4A7C15
LAST_FACTOR = 0x94D049BB133111EB

# What `derive` is asked for. Changing these numbers changes every stored run.
SHARED_FOUNDERS, REPLICATES = range(2)  # of a seed's key
FOUNDERS, STEPS, EVENTS, NOISE, RANDOM_EVENTS = range(5)  # of a replicate's key
ARRIVALS, NEWCOMERS = range(2)  # of a step's key; NEWCOMERS also of an event's
FOUNDING, MUTATION, SEGREGATION, ENVIRONMENT = range(0, 32, 8)  # of a plant's key; see `of_trait`
SEX, MATE, OFFSPRING = range(32, 35)  # of a plant's key; OFFSPRING plus the step

# The numbers above run on with steps, plants and replicates, but never come near these.
_FAR = 1 << 48
ROW, DISPERSAL, ZONE = range(_FAR, _FAR + 3)  # of a plant's key
_MORE_TRAITS = 2 * _FAR  # of a plant's key, plus 32 for each eight traits
_SPECIES = 3 * _FAR  # of a source of founders or arrivals, plus the species
_COPIES = 4 * _FAR  # of a replicate's key, plus the copy


def unsigned(number: int) -> int:
    """Marks a count as unsigned. Compiled code would otherwise mix it with keys as a float."""
    return number


def scramble(key: int) -> int:
    """The output function of SplitMix64 (Steele, Lea & Flood 2014; Stafford's constants)."""
    key = half_scrambled(key) * LAST_FACTOR & _WORD
    return key ^ key >> 31


def half_scrambled(key: int) -> int:
    """Its product with LAST_FACTOR already has the upper 31 bits of the scrambled key."""
    key = (key ^ key >> 30) * 0xBF58476D1CE4E5B9 & _WORD
    return key ^ key >> 27


def derive(key: int, number: int) -> int:
    """The key with this number among the children of `key`."""
    return scramble(key + unsigned(number + 1) * _GOLDEN & _WORD)


def of_trait(key: int, purpose: int, trait: int) -> int:
    """The key of one draw for one trait of a plant. Each purpose has room for eight traits."""
    beyond = 0 if trait < 8 else _MORE_TRAITS + 32 * (trait >> 3)
    return derive(key, beyond + purpose + (trait & 7))


def of_species(key: int, species: int) -> int:
    """The first species keeps the key, so that naming it changes no lake."""
    return derive(key, _SPECIES + species) if species else key


def of_event(key: int, number: int, earlier: int) -> int:
    """The key of an event of a replicate, when it has happened so many times before."""
    first = derive(derive(key, EVENTS), number)
    return derive(first, _FAR + earlier) if earlier else first


def of_copy(key: int, copy: int) -> int:
    """The key of a replicate's copy. Its plants' keys become `mixed` with it."""
    return derive(key, _COPIES + copy)


def mixed(plant: int, occasion: int) -> int:
    return scramble(plant ^ occasion)


def uniform(key: int) -> float:
    """Uniform on [0, 1)."""
    return (key >> 11) * 2.0**-53


def draw(plant: int, occasion: int) -> float:
    """The uniform draw of one plant in one step or event, from their two keys."""
    return uniform(mixed(plant, occasion))


def replicate_keys(seed: int, replicate: int, shared_founders: bool) -> tuple[int, int]:
    """The key of a replicate, and the key from which its founders' traits come."""
    root = derive(unsigned(seed), 0)
    key = derive(derive(root, REPLICATES), replicate)
    return key, derive(root, SHARED_FOUNDERS) if shared_founders else derive(key, FOUNDERS)


def exponential(key: int) -> float:
    return -math.log(1.0 - uniform(key))


def poisson(key: int, mean: float) -> int:
    """The number of exponential waiting times that fit into `mean`."""
    count, waited = 0, exponential(derive(key, 0))
    while waited < mean:
        count += 1
        waited += exponential(derive(key, count))
    return count


def _ziggurat() -> list[float]:
    """Right edges of 256 layers of equal area under exp(-x^2/2) (Marsaglia & Tsang 2000)."""
    tail = 3.6541528853610088
    height = math.exp(-tail * tail / 2)
    area = tail * height + math.sqrt(math.pi / 2) * math.erfc(tail / math.sqrt(2))
    edges = [area / height, tail]
    while len(edges) < 256:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return [*edges, 0.0]


_EDGES = np.array(_ziggurat())
_HEIGHTS, _GRAINS = np.exp(-(_EDGES**2) / 2), _EDGES * 2.0**-52


def normal(key: int) -> float:
    """Standard normal, by the ziggurat method. 99 % of the draws end at the first test."""
    x, inside = _in_ziggurat(key)
    return x if inside else _normal_beyond(key, x)


def _in_ziggurat(key: int) -> tuple[float, bool]:
    """A point of a layer, and whether the next layer covers it, so that it is surely accepted."""
    layer = key & unsigned(255)
    x = (float(key >> 11) - 2.0**52) * float(_GRAINS[layer])  # (2 uniform - 1) edge, but sooner
    return x, abs(x) < _EDGES[layer + unsigned(1)]


@cold
def _normal_beyond(key: int, x: float) -> float:
    inside = False
    while not inside:
        layer = key & unsigned(255)
        if layer == 0:
            return math.copysign(_normal_tail(key), x)
        low, high = _HEIGHTS[layer], _HEIGHTS[layer + unsigned(1)]
        if low + uniform(derive(key, 0)) * (high - low) < math.exp(-x * x / 2):
            return x
        key = derive(key, 1)
        x, inside = _in_ziggurat(key)
    return x


def _normal_tail(key: int) -> float:
    edge = float(_EDGES[1])
    while True:
        beyond = exponential(derive(key, 0)) / edge
        if 2.0 * exponential(derive(key, 1)) > beyond * beyond:
            return edge + beyond
        key = derive(key, 2)


@noinline
def _gamma(key: int, shape: float) -> float:
    """Gamma with a shape of at least 1 (Marsaglia & Tsang 2000)."""
    d = shape - 1.0 / 3.0
    while True:
        x, u = normal(derive(key, 0)), 1.0 - uniform(derive(key, 1))
        root = 1.0 + x / math.sqrt(9.0 * d)
        v, square = root * root * root, x * x
        if v > 0.0 and (
            u < 1.0 - 0.0331 * square * square
            or math.log(u) < square / 2 + d * (1.0 - v + math.log(v))
        ):
            return d * v
        key = derive(key, 2)


def beta(key: int, a: float, b: float) -> float:
    x = _gamma(derive(key, 0), a + 1.0 if a < 1.0 else a)
    y = _gamma(derive(key, 1), b + 1.0 if b < 1.0 else b)
    if a < 1.0 or b < 1.0:
        # Gamma(a) is Gamma(a + 1) U^(1/a). Only the ratio counts, so both cannot underflow.
        drop_x = exponential(derive(key, 2)) / a if a < 1.0 else 0.0
        drop_y = exponential(derive(key, 3)) / b if b < 1.0 else 0.0
        x *= math.exp(min(drop_y - drop_x, 0.0))
        y *= math.exp(min(drop_x - drop_y, 0.0))
    return x / (x + y)
