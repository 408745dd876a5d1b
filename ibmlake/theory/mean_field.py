"""The lake of a treatment as cohorts of endlessly many plants: its start, course and variables.

With one node, at the founders' means, this is the ODE `fixed`. The other counterparts give it more.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial, reduce
from itertools import chain, count, pairwise
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from ibmlake.errors import SimulationError
from ibmlake.experiment.events import Event
from ibmlake.experiment.treatment import Treatment
from ibmlake.lake.curves import Season
from ibmlake.model import bed, fate
from ibmlake.model.compiled.plankton import compiled_plankton, try_out
from ibmlake.model.compiled.wiring import wiring
from ibmlake.model.plants import standard
from ibmlake.model.plants.arguments import arguments, place
from ibmlake.model.vector import PLANT_PARAMETERS, Flags, Floats, block_of, conditions
from ibmlake.numerics.integration import Leg, Outputs, Wave
from ibmlake.numerics.system import System
from ibmlake.theory import equations

Jump = Callable[[Floats, Event], Floats]
Moments = Mapping[str, tuple[Floats, Floats]]
"""For each trait, its mean and its variance in each group, as [state, group] or what spreads so."""

_MOST_RETRACED = 100_000  # evaluations of the rates


class MeanField:
    """The deterministic equations of a lake, for plants in cohorts.

    A cohort is the plants of one species, in one zone, at one node: one set of trait values.
    `founders` holds each species' shares of the nodes, and `offsets` [trait, cohort] how far the
    cohorts lie from the founders' means. If the nodes are a grid of the trait `followed`, `width`
    apart, then offspring mutate from one to another.
    """

    def __init__(
        self,
        treatment: Treatment,
        founders: Floats | None = None,
        offsets: Floats | None = None,
        followed: str | None = None,
        width: float = 1.0,
    ) -> None:
        self.treatment, layout = treatment, treatment.layout
        self.founders = np.ones((layout.species, 1)) if founders is None else founders
        self.shape = layout.species, layout.zones, self.founders.shape[1]
        self.cohorts = layout.groups * self.shape[2]
        """Their number, which is also the place of turbidity in the state."""
        self.offsets = np.zeros((layout.traits, self.cohorts)) if offsets is None else offsets
        self._grid = treatment.plant.all_traits.index(followed) if followed else -1, width

    # Its equations

    @cached_property
    def appendix(self) -> Floats:
        """What follows the treatment's vector in the parameters. It holds for this process only."""
        treatment, plankton = self.treatment, compiled_plankton(self.treatment.plankton)
        start, parts = len(treatment.vector), [plankton.links, self.offsets, self.founders]
        places = np.cumsum([start + equations.WIDTH + 1, *(part.size for part in parts)])
        header = wiring(treatment.layout, in_blocks=False) | {
            "plankton_rates": plankton.rates.address if treatment.plankton else 0,
            "plankton_outputs": plankton.outputs.address if plankton.outputs else 0,
            "outputs": len(treatment.outputs),
            "nodes": self.shape[2],
            "clipped": self.shape[2] > 1,
            "followed": self._grid[0],
            "rule": treatment.rule,
            "death_rate_at": treatment.death_rate_at,
            "links_size": plankton.links.shape[1],
            **dict(zip(("links_at", "offsets_at", "founders_at"), places, strict=False)),
        }
        numbers = [*(header[name] for name in equations.HEADER), 0.0, self._grid[1]]
        return np.concatenate([numbers, *(part.ravel() for part in parts), [start]])

    def parameters(self, vector: Floats | None = None, dt: float = 0.0) -> Floats:
        """The parameters for the rates of change or, given `dt`, for one step of that length.

        They begin with `vector`, which is by default that of the treatment at time 0.
        """
        head = self.treatment.vector if vector is None else vector
        parameters = np.concatenate([head, self.appendix])
        parameters[len(head) + equations.DT] = dt
        parameters[len(head) + equations.CLIPPED] *= not dt
        return parameters

    def move_cohorts(self, parameters: Floats, offsets: Floats) -> None:
        last = len(parameters) - 1 - self.founders.size
        parameters[last - offsets.size : last] = offsets.ravel()

    def flows(self, state: Floats, parameters: Floats) -> tuple[Floats, Floats]:
        """The rates of change, and each cohort's GAINS in all, and BIRTHS and DEATHS per plant."""
        out = np.empty(len(state) + 3 * self.cohorts)
        equations.change(np.ascontiguousarray(state), parameters, out)
        return out[: len(state)], out[len(state) :].reshape(3, -1)

    def advanced(self, states: Floats, parameters: Floats) -> Floats:
        """`equations.change` of each row."""
        states, out = np.ascontiguousarray(states), np.empty(states.shape)
        equations.for_each(equations.change.address, states, np.empty((1, 0)), parameters, out)
        return out

    @property
    def closed(self) -> Flags:
        """Which states are closed, which means that nothing can arrive in them from outside."""
        treatment = self.treatment
        mixed = self.shape[2] > 1 or (self.shape[1] > 1 and treatment.highest("bed.dispersal") > 0)
        alone = [not (mixed or s.highest("macrophytes.immigration")) for s in treatment.species]
        cohorts = np.repeat(alone, self.cohorts // len(alone))
        return np.concatenate([cohorts, [True], compiled_plankton(treatment.plankton).closed])

    @property
    def system(self) -> System:
        return self.system_with(self.closed)

    def system_with(self, closed: Flags) -> System:
        """Its equations, for a caller who lets plants arrive in more of the cohorts."""
        bare = not self.treatment.has_plants and closed[: self.cohorts].all()
        return System(equations.change_without_plants if bare else equations.change, closed)

    # Its course

    @property
    def start(self) -> Floats:
        treatment = self.treatment
        amounts = self.landed(treatment.initial_amounts)
        return np.concatenate([amounts, [treatment["turbidity.initial"]], treatment.plankton_start])

    def landed(self, counts: Floats | list[float]) -> Floats:
        """So many founders of each species, by cohort."""
        return np.einsum("s,z,sn->szn", counts, self.treatment.shares, self.founders).ravel()  # type: ignore[no-any-return]

    def landing_covariance(self, counts: Floats | list[int]) -> Floats:
        """The covariance of the cohorts that so many founders of each species fall into."""
        shares = (np.outer(self.treatment.shares, nodes).ravel() for nodes in self.founders)
        of_one = (np.diag(share) - np.outer(share, share) for share in shares)
        return np.asarray(block_diag(*(n * one for n, one in zip(counts, of_one, strict=True))))

    def dispersal_matrix(self, parameters: Floats) -> Floats:
        """The chance that the offspring of a plant in a column's zone lands in a row's."""
        away, shares = conditions(parameters).dispersal, self.treatment.shares
        return (1 - away) * np.eye(len(shares)) + away * shares[:, None]

    def removed_and_planted(self, event: Event) -> tuple[Floats, Floats]:
        """What share of each cohort an event removes, and how many it plants by species."""
        number, species = self.treatment.species_of(event), np.arange(self.shape[0])
        removed = np.where((species == number) | (number < 0), event.remove, 0.0)
        return removed.repeat(self.cohorts // len(species)), event.plant * (
            species == max(number, 0)
        )

    def jump(self, state: Floats, event: Event) -> Floats:
        after, (removed, planted) = state.copy(), self.removed_and_planted(event)
        after[: self.cohorts] = state[: self.cohorts] * (1 - removed) + self.landed(planted)
        for index, name in enumerate(["turbidity", *self.treatment.states], self.cohorts):
            after[index] += event.add.get(name, 0.0)
        return after

    def legs(self, jump: Jump | None = None) -> Iterator[Leg]:
        """The run, cut at every timed event and at every corner of the forcing."""
        duration, due = self.treatment["duration"], dict[float, list[Event]]()
        for event in self.treatment.events:
            due.setdefault(event.time, []).append(event)
        legs = self.between(0.0, duration, {})
        for leg in chain(legs, [self._leg(duration, duration, {})] * (duration in due)):
            apply = partial(reduce, jump or self.jump, due.get(leg.start, ()))
            yield replace(leg, jump=apply) if leg.start in due else leg

    def between(self, start: float, end: float, levels: Mapping[str, float]) -> Iterator[Leg]:
        """Legs without jumps, in which some keys have these `levels`."""
        corners = self._corners
        inside = corners[corners.searchsorted(start, "right") : corners.searchsorted(end)]
        return (self._leg(*span, levels) for span in pairwise([start, *inside.tolist(), end]))

    @cached_property
    def _corners(self) -> Floats:
        curves, events = self.treatment.curves.values(), self.treatment.events
        return np.unique(np.concatenate([[e.time for e in events], *(c.times for c in curves)]))

    def _leg(self, start: float, end: float, levels: Mapping[str, float]) -> Leg:
        values, waves = self.parameters(), []
        slopes = np.zeros(len(values))
        for key, curve in self.treatment.curves.items():
            places = self.treatment.places[key]
            if isinstance(curve, Season):
                values[places], wave = curve.mean, (curve.frequency, curve.phase(start))
                waves += [Wave(at, curve.amplitude, *wave) for at in places if curve.amplitude]
            else:
                values[places], slopes[places] = curve.at(start), curve.slope(start)
        for key, level in levels.items():
            values[self.treatment.places[key]] = level
        return Leg(start, end, values, slopes if slopes.any() else None, waves=tuple(waves))

    # Its variables

    @property
    def state_names(self) -> list[str]:
        """The states' names, if there is one node. A cohort is named by species and zone."""
        species, zones = self.treatment.species_names, [f"zone{z}" for z in range(self.shape[1])]
        parts = [names for names in (species, zones) if len(names) > 1]
        groups = reduce(
            lambda names, part: [f"{a}_{b}" for a in names for b in part], parts, ["population"]
        )
        return [*groups, "turbidity", *self.treatment.states]

    @cached_property
    def derived_names(self) -> list[str]:
        """What `equations.derived` gives. A name that begins with _ is no variable."""
        treatment, names = self.treatment, [*self.treatment.outputs, *self.treatment.plant.sums]
        if treatment.subsets:
            zones = [f"zone{z}" for z in range(self.shape[1])]
            subsets = [*(treatment.species_names or ["_"]), *zones]
            names += [
                "population",
                *(f"population_{s}" if s in treatment.subsets else "_" for s in subsets),
            ]
        return names

    @property
    def outputs(self) -> Outputs | None:
        return Outputs(equations.derived, len(self.derived_names)) if self.derived_names else None

    def derive(
        self, states: Floats, vectors: Floats, count: int, parameters: Floats | None = None
    ) -> Floats:
        """The first `count` of the derived numbers, with a row for each state."""
        out = np.empty((len(states), count))
        if out.size:
            given = map(np.ascontiguousarray, (states, vectors))
            parameters = self.parameters() if parameters is None else parameters
            equations.for_each(equations.derived.address, *given, parameters, out)
        return out

    def vectors_at(self, times: Floats) -> Floats:
        """The treatment's parameters at these times. If nothing changes, one row serves."""
        return self.treatment.vectors_at(times if self.treatment.curves else times[:1])

    def founder_moments(
        self, traits: list[str], vectors: Floats
    ) -> dict[str, tuple[Floats, Floats]]:
        """Every plant has the founders' mean, as each of the `vectors` has it."""
        treatment = self.treatment

        def means(name: str) -> Floats:
            key = f"traits.{name}.initial_mean"
            at = treatment.layout.block_keys.index(key)
            places = [block_of(treatment.layout, s) + at for s in range(self.shape[0])]
            return vectors[:, places].repeat(self.shape[1], axis=1)

        return {name: (means(name), np.zeros(1)) for name in traits}

    def variables(
        self,
        states: Floats,
        vectors: Floats,
        traits: Moments | None = None,
        derived: Floats | None = None,
    ) -> dict[str, Floats]:
        """The treatment's variables in these states. Without plants, the traits are missing."""
        treatment, count = self.treatment, len(self.treatment.outputs) + self.treatment.layout.sums
        traits = self.founder_moments(list(treatment.traits), vectors) if traits is None else traits
        derived = self.derive(states, vectors, count) if derived is None else derived
        found = dict(
            zip(["turbidity", *treatment.states], states[:, self.cohorts :].T, strict=False)
        )
        found |= dict(zip(self.derived_names, derived.T, strict=False))
        amounts = states[:, : self.cohorts].reshape(len(states), -1, self.shape[2]).sum(axis=2)
        subsets = {f"_{name}": groups for name, groups in treatment.subsets.items()}
        for ending, groups in ({"": range(amounts.shape[1])} | subsets).items():
            total = found[f"population{ending}"] = amounts[:, groups].sum(axis=1)
            weights = amounts[:, groups] / np.where(total > 0, total, np.nan)[:, None]
            for name, moments in traits.items():
                means, variances = (np.broadcast_to(m, amounts.shape)[:, groups] for m in moments)
                mean = means[:, 0] + (weights * (means - means[:, :1])).sum(axis=1)
                spread = (weights * (variances + (means - mean[:, None]) ** 2)).sum(axis=1)
                found[f"{name}_mean{ending}"], found[f"{name}_sd{ending}"] = mean, np.sqrt(spread)
        return {name: found[name] for name in treatment.variables if name in found}

    # A user's model may fail on the way

    def check(self, states: Floats, vectors: Floats) -> None:
        """Raise a SimulationError if the plant model gives an impossible rate in these states."""
        if self.treatment.plant is standard.MODEL:
            return
        rates = np.empty((len(states), states.shape[1] + 3 * self.cohorts))
        given = map(np.ascontiguousarray, (states, vectors))
        equations.for_each(equations.change.address, *given, self.parameters(), rates)
        births, deaths = np.split(rates[:, -2 * self.cohorts :], 2, axis=1)
        amounts = states[:, : self.cohorts]
        present = amounts > 1e-9 * amounts.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            suspects = np.argwhere(present & ~fate.are_possible(births, deaths))
        for row, cohort in suspects.tolist():
            self._try_out(states[row], vectors[row % len(vectors)].tolist(), cohort)

    def _retrace(self) -> None:
        """Solve again from Python, so that a fault of a model is caught where it occurs."""
        from ibmlake.numerics.lsoda import follow

        calls, size = count(), len(self.treatment.vector)

        def rates(state: Floats, parameters: Floats) -> Floats:
            change = self.flows(state, parameters)[0]
            if not np.isfinite(change).all() and np.isfinite(state).all():
                if plankton := self.treatment.plankton:
                    density = state[: self.cohorts].sum() / conditions(parameters).capacity
                    try_out(plankton, state[self.cohorts + 1 :], parameters, density)
                self.check(state[None], parameters[None, :size])
            if next(calls) > _MOST_RETRACED:
                raise SimulationError("The solver takes too long.")
            return change

        unsigned, end = np.zeros(len(self.start), dtype=bool), self.treatment.times[-1:]
        options: dict[str, Any] = {"rtol": 1e-6, "atol": 1e-12, "signed": unsigned}
        try:
            with np.errstate(all="ignore"):
                list(follow(rates, self.start, self.closed, self.legs(), end, **options))
        except SimulationError as error:
            if not str(error).startswith("The solver"):
                raise error from None

    def _try_out(self, state: Floats, vector: list[float], cohort: int) -> None:
        treatment, layout = self.treatment, self.treatment.layout
        given, (species, zone, _) = (
            arguments(treatment.plant, tuple(treatment.states)),
            np.unravel_index(cohort, self.shape),
        )
        means = self.founder_moments(list(treatment.plant.all_traits), np.array([vector]))
        traits = [mean[0, species * layout.zones] for mean, _ in means.values()] + self.offsets[
            :, cohort
        ]
        start = block_of(layout, species)
        p = given.parameters(vector[start + PLANT_PARAMETERS : start + layout.heredity_start])
        alone = state.copy()
        alone[: self.cohorts].reshape(self.shape)[:, np.arange(layout.zones) != zone] = 0
        derived = self.derive(
            alone[None], np.array([vector]), len(treatment.outputs) + layout.sums
        )[0]
        share, depth = treatment.shares[zone], treatment.depths[zone]
        row = [0.0] * bed.SUMS + [
            *derived[len(treatment.outputs) :] / share,
            *state[self.cohorts + 1 :],
        ]
        row[bed.DENSITY] = alone[: self.cohorts].sum() / share / conditions(vector).capacity
        row[bed.TURBIDITY], row[bed.DEPTH] = state[self.cohorts], depth
        row[bed.LIGHT_DEPTH] = depth ** conditions(vector).exponent
        given.try_out(given.z(*traits.tolist()), given.surroundings([float(x) for x in row]), p)

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Around a solver, whose failure may be due to a user's model."""
        try:
            yield
        except SimulationError as error:
            model = self.treatment.plant
            if not (self.treatment.user_models and str(error).startswith("The solver")):
                raise
            self._retrace()
            if model is standard.MODEL:
                raise
            advice = (
                f"Check that the rates ({place(model.rates)}) are finite numbers in every lake."
            )
            raise SimulationError(f"{str(error).rstrip('.')}. {advice}") from None


def fill_outputs(treatment: Treatment, series: Floats, times: Floats | None = None) -> None:
    """Compute the plankton's outputs in series[replicate, time, variable] from the rest."""
    if treatment.outputs and not treatment.surprises:  # otherwise the engines have done so
        field, first = MeanField(treatment), treatment.variables.index(treatment.states[0])
        last, states = (
            first + len(treatment.states),
            np.zeros((*series.shape[:2], len(field.start))),
        )
        states[..., 0], states[..., field.cohorts + 1 :] = series[..., 0], series[..., first:last]
        rows, count = states.reshape(-1, states.shape[2]), len(treatment.outputs)
        outputs = field.derive(
            rows, field.vectors_at(treatment.times if times is None else times), count
        )
        series[..., last : last + count] = outputs.reshape(*series.shape[:2], count)
