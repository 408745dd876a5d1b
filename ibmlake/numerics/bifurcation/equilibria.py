"""Every branch of non-negative equilibria along one axis."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from ibmlake.numerics.bifurcation.arclength import (
    LostCurveError,
    Node,
    Path,
    along,
    both_ways,
    correct,
    length,
    locate,
)
from ibmlake.numerics.bifurcation.community import Community
from ibmlake.numerics.bifurcation.crossings import WIDTH, sideways
from ibmlake.numerics.bifurcation.points import Event, frequency, indicators, noise, with_events
from ibmlake.numerics.bifurcation.problem import EDGE, END, Members, Problem
from ibmlake.numerics.bifurcation.results import Branch, Doubt, Point
from ibmlake.numerics.bifurcation.search import scattered_roots
from ibmlake.numerics.ode.system import Floats

_MOST_ROUNDS = 8
_CROSSINGS = ("crossing", "pitchfork")


@dataclass(eq=False)
class Traced:
    """A branch as the solver holds it."""

    community: Community
    path: Path
    events: list[Event]
    endings: tuple[str, str]


class Equilibria:
    """The branches of a problem with one axis, their special points, and what stays in doubt.

    Each community is searched from scattered guesses until a whole round finds nothing new. A
    branch is also picked up wherever it meets a known one, as where a population invades.
    """

    @np.errstate(all="ignore")
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        (self.axis,) = problem.axes
        self.traced: list[Traced] = []
        self.doubts: list[Doubt] = []
        self._communities: dict[Members, Community] = {}
        self._search()
        self.traced.sort(key=lambda t: (-t.community.size, t.community.inside.tolist()))
        self.events: dict[Point, tuple[Community, Event]] = {}
        for traced in self.traced:
            for event in traced.events:
                if point := self._point(traced, event):
                    self.events[point] = traced.community, event
        self.points = sorted(self.events, key=lambda point: point.value)
        self.branches = [self._branch(traced) for traced in self.traced]
        if not self.branches:
            self.doubts.append(Doubt(self.axis.low, self.axis.high, "no equilibrium was found"))

    def community(self, members: Members) -> Community:
        if members not in self._communities:
            self._communities[members] = Community(self.problem, members)
        return self._communities[members]

    @np.errstate(all="ignore")
    def at(self, value: float) -> Branch:
        """All equilibria at one value of the parameter, as the rows of one table."""
        exact = float(self.axis.position(value))
        position = np.clip(exact, -EDGE, EDGE)
        rows = [self._table(self.community(self.problem.present), [])]  # there may be none
        for traced in self.traced:
            community, nodes = traced.community, traced.path.nodes
            for k in np.flatnonzero(np.diff(traced.path.x[:, -1] > position)).tolist():
                with suppress(LostCurveError):
                    node = locate(community, nodes[k], nodes[k + 1], lambda n: n.x[-1] - position)
                    rows.append(self._table(community, [_moved(community, node, exact)]))
        return _stacked(rows)

    def _search(self) -> None:
        random = np.random.default_rng(0)
        communities = [self.community(members) for members in self.problem.communities()]
        for round_ in range(_MOST_ROUNDS):
            count = len(self.traced)
            for community in communities:
                # Branches of the same community, or of one that differs by a member or two.
                near = [t for t in self.traced if len(t.community.members ^ community.members) < 3]
                known = [t.community.states(t.path.x[np.abs(t.path.x[:, -1]) < EDGE]) for t in near]
                states = np.concatenate([self.problem.start[None][:0], *known])
                self._trace_each(community, scattered_roots(community, states, random))
            if round_ and len(self.traced) == count:
                return
            if not round_:  # one round is enough where neither growth nor a branch has been seen
                fruitful = {t.community for t in self.traced}
                communities = [
                    c for c in communities if c in fruitful or self.problem.seen_to_grow(c.members)
                ]
        reason = "the search was still finding new branches when it stopped"
        self.doubts.append(Doubt(self.axis.low, self.axis.high, reason))

    def _trace_each(self, community: Community, roots: Floats) -> None:
        seen = 0
        while len(roots):
            for traced in self.traced[seen:]:
                if traced.community is community:
                    roots = roots[~traced.path.plainly_holds(roots)]
            seen = len(self.traced)
            if len(roots):
                self._trace(community, roots[0], along(community.size + 1, -1))
            roots = roots[1:]

    def _trace(self, community: Community, guess: Floats, normal: Floats) -> None:
        """Follow the branch near `guess` if it is new, and then the branches that it meets."""
        paths = [t.path for t in self.traced if t.community is community]
        if any(path.holds(guess) for path in paths):
            return
        try:
            seed = correct(community, guess, normal)
        except LostCurveError:
            return
        if abs(seed.x[-1]) > EDGE or any(path.holds(seed.x) for path in paths):
            return
        nodes, endings = both_ways(community, seed, partial(ending, community))
        if len(nodes) < 2 or any(path.holds(nodes[len(nodes) // 2].x) for path in paths):
            return
        if "closed" in endings:
            nodes = self._cut_where_unstable(community, nodes)
        nodes, events = with_events(community, nodes)
        self.traced.append(Traced(community, Path(community, nodes), events, endings))
        for node, inner, reason in zip((nodes[0], nodes[-1]), (1, -2), endings, strict=True):
            if reason == "vanishes":
                self._trace_without(community, node.x, node.x - nodes[inner].x)
            elif reason in _UNFINISHED:
                self._doubt(node, _UNFINISHED[reason])
        for event in events:
            if event.kind == "transcritical":
                self._trace_with(community, event)
            elif event.kind in _CROSSINGS:
                self._trace_across(community, event)
            elif event.kind == "unclassified":
                self._doubt(
                    event.node, "an eigenvalue changes sign in a way that was not classified"
                )

    def _cut_where_unstable(self, community: Community, ring: list[Node]) -> list[Node]:
        """A closed branch, begun where it is least stable.

        Its two ends are no ends of anything, so they must not divide a stable stretch.
        """
        seam = int(self._table(community, ring[:-1]).eigenvalues[:, 0].real.argmax())
        return ring[seam:-1] + ring[: seam + 1]

    def _trace_across(self, community: Community, event: Event) -> None:
        """Pick up the branch that crosses this one."""
        direction = sideways(event.node)
        for distance in (1e-2, -1e-2, 1e-3):
            if len(self._coinciding(community, event)) > 1:
                return
            self._trace(community, event.node.x + distance * direction, direction)
        if len(self._coinciding(community, event)) == 1:
            self._doubt(event.node, "a branch that crosses another could not be followed")

    def _coinciding(self, community: Community, event: Event) -> list[tuple[Traced, Event]]:
        """A crossing as each of the branches through it has it."""
        return [
            (traced, other)
            for traced in self.traced
            for other in traced.events
            if traced.community is community
            and other.kind in _CROSSINGS
            and length(other.node.x - event.node.x) < WIDTH
        ]

    def _trace_without(self, community: Community, x: Floats, heading: Floats) -> None:
        """Pick up the branch of those who remain when a population has vanished."""
        rest = self.community(_survivors(community, heading))
        if self.problem.closure(rest.members) != rest.members:
            value = float(self.axis.value(x[-1]))
            self.doubts.append(Doubt(value, value, "the equations drive a variable below zero"))
        elif self.problem.lasting & self.problem.present <= rest.members:
            guess = rest.point(community.states(x), x[-1])
            self._trace(rest, guess, along(len(guess), -1))

    def _trace_with(self, community: Community, event: Event) -> None:
        """Pick up the branch on which an invader is established."""
        invader = int(community.extinct[community.invaders[event.indicator - 1][0]])
        larger = self.community(self.problem.closure(community.members | {invader}))
        state, position = community.states(event.node.x), event.node.x[-1]
        if any(t.community is larger and self._meets(t, state, position) for t in self.traced):
            return
        rates, vectors = np.linalg.eig(community.invasion(event.node.x[None])[0])
        mix = np.abs(vectors[:, np.argmin(np.abs(rates))])
        mix /= (mix / self.problem.sizes[community.extinct]).max()
        for rarity in (1e-2, 1e-4, 1e-6):
            seeded = state.copy()
            seeded[community.extinct] = rarity * mix
            normal = along(larger.size + 1, larger.inside.tolist().index(invader))
            self._trace(larger, larger.point(seeded, position), normal)
            if any(t.community is larger and self._meets(t, state, position) for t in self.traced):
                return
        self._doubt(
            event.node, "the branch that leaves a transcritical point could not be followed"
        )

    @staticmethod
    def _meets(traced: Traced, state: Floats, position: float) -> list[int]:
        """The ends of a branch, 0 or -1, that run into a state with fewer members."""
        ends = []
        for end in (0, -1):
            x = traced.path.x[end]
            if traced.endings[end] == "vanishes" and abs(x[-1] - position) < 1e-3:
                rest = _survivors(traced.community, x - traced.path.x[1 if end == 0 else -2])
                alike = np.isclose(traced.community.states(x), state, rtol=1e-3, atol=0)
                if all(alike[i] == (i in rest) for i in traced.community.members):
                    ends.append(end)
        return ends

    def _doubt(self, node: Node, reason: str) -> None:
        value = float(self.axis.value(node.x[-1]))
        self.doubts.append(Doubt(value, value, reason))

    def _point(self, traced: Traced, event: Event) -> Point | None:
        """None if the event is unclassified, or a crossing that another branch reports."""
        community, node, kind = traced.community, event.node, event.kind
        if kind in _CROSSINGS:
            through = self._coinciding(community, event)
            turns = any(other.kind == "pitchfork" for _, other in through)
            if event is not through[0][1] or not (turns or through[1:]):
                return None
            kind = "pitchfork" if turns else "transcritical"
            attracting = any(_stable_beside(*pair, reach=2) for pair in through)
        elif kind in ("fold", "kink"):  # either may sit on a kink, where eigenvalues jump
            attracting = _stable_beside(traced, event, reach=1)
        elif kind == "unclassified":
            return None
        else:
            (values,), (floors,) = indicators(community, [node]), noise(community, [node])
            critical = values == values[event.indicator]
            attracting = bool(((values < 10 * floors) | critical)[1:].all())
        period = 2 * np.pi / frequency(community, node) if kind == "hopf" else np.nan
        value = float(self.axis.value(node.x[-1]))
        return Point(kind, value, community.states(node.x), attracting, period)

    def _branch(self, traced: Traced) -> Branch:
        community, nodes = traced.community, list(traced.path.nodes)
        for end in (0, -1):
            if traced.endings[end] == "range":
                nodes[end] = _moved(community, nodes[end], np.sign(nodes[end].x[-1]) * END)
        parts = [self._table(community, nodes)]
        parts[0].stable[[traced.path.nodes.index(event.node) for event in traced.events]] = False
        for point, (smaller, event) in self.events.items():
            if event.kind == "transcritical" and smaller.members < community.members:
                for end in self._meets(traced, point.state, event.node.x[-1]):
                    meeting = self._table(smaller, [event.node])
                    meeting.stable[0] = False
                    parts.insert(len(parts) if end else 0, meeting)
        return _stacked(parts, finished=not set(traced.endings) & set(_UNFINISHED))

    def _table(self, community: Community, nodes: list[Node]) -> Branch:
        count, size = len(nodes), community.size
        x = np.reshape([node.x for node in nodes], (count, size + 1))
        jacobians = np.reshape([node.jacobian for node in nodes], (count, size, size + 1))
        members, invaders = community.spectrum(x, jacobians)
        of_members, of_invaders = community.noise(x, jacobians)
        eigenvalues, floors = np.hstack([members, *invaders]), np.hstack([of_members, *of_invaders])
        invadable = np.asarray((eigenvalues.real > floors)[:, size:].any(axis=1))
        stable = np.asarray((eigenvalues.real < -floors).all(axis=1))
        eigenvalues = np.sort_complex(eigenvalues)[:, ::-1]
        values, states = self.axis.value(x[:, -1]), community.states(x)
        return Branch(values, states, eigenvalues, stable, invadable, finished=True)


def _stable_beside(traced: Traced, event: Event, reach: int) -> bool:
    """Whether the branch is stable within `reach` nodes of an event."""
    k = traced.path.nodes.index(event.node)
    nodes = traced.path.nodes[max(k - reach, 0) : k + reach + 1]
    negative = indicators(traced.community, nodes) < -noise(traced.community, nodes)
    return bool(negative[:, 1:].all(axis=1).any())


def _stacked(parts: list[Branch], finished: bool = True) -> Branch:
    names = ("values", "states", "eigenvalues", "stable", "invadable")
    columns = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return Branch(**columns, finished=finished)


_UNFINISHED = {
    "lost": "a branch of equilibria could not be followed further",
    "unbounded": "a branch of equilibria grows without bound",
}


def ending(community: Community, previous: Node, node: Node, still: float = 1e-5) -> str:
    """Why a curve in `community` stops at `node`, or "" if it goes on."""
    if np.abs(node.x[community.size :]).max() > EDGE:
        return "range"
    excess = node.x[: community.size] - np.log(community.problem.sizes[community.inside])
    if excess.max(initial=0) > 100:
        return "unbounded"
    # In logarithms a population reaches neither zero nor infinity. It is as good as there when
    # nothing else moves, and further on there would be only round-off to follow.
    if length(node.x - previous.x) > 0.3:
        falling, rising = np.zeros((2, len(node.x)), dtype=bool)
        falling[: community.size] = node.tangent[: community.size] < -0.05
        rising[: community.size] = (node.tangent[: community.size] > 0.05) & (excess > 7)
        if max(length(n.tangent[~falling]) for n in (previous, node)) < still:
            return "vanishes"
        if max(length(n.tangent[~falling & ~rising]) for n in (previous, node)) < still / 100:
            return "unbounded"
    return ""


def _survivors(community: Community, heading: Floats) -> Members:
    return frozenset(community.inside[heading[:-1] > -0.05 * length(heading)].tolist())


def _moved(community: Community, node: Node, position: float) -> Node:
    """The node at a position very close to its own, unless the equations are singular there."""
    with suppress(LostCurveError):
        return correct(community, np.append(node.x[:-1], position), along(len(node.x), -1), 1e-2)
    return node
