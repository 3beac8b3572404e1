"""Search hyper-Erlang structures by successive halving, local moves and moment matching."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import poch

from inputmodels._checks import one_of
from inputmodels._messages import option, refusal, subject
from inputmodels._types import Floats, Ints
from inputmodels.fitting.bins import Bins, round_bits
from inputmodels.fitting.em.erlang import Mixture, Pool, Stop, mixture_of, run_each, run_em
from inputmodels.fitting.hyper_erlang.matching import match_moments, smallest_shape, two_branches
from inputmodels.fitting.observations import Observations
from inputmodels.models.markov import normalised

# Each round of successive halving has a stopping rule, and the share of the starts that goes on.
ROUNDS = ((Stop(1e-3, 8), 0.25), (Stop(1e-5, 30), 0.3), (Stop(1e-7, 120), 0.0))
FINALISTS = 4
ENUMERATED = 20
"""Up to this many states (627 structures), the default search tries every structure."""
FEW = 6
"""Up to this many states, the enumerated starts have free shapes, and random ones add nothing."""
AT_ONCE = 1000
"""Structures compete in groups of this many, which bounds the memory."""

Branches = list[tuple[float, int, float]]
"""Moves work on each branch's weight, shape and mean, as plain numbers are quicker than arrays."""


def structures(states: int, fewest: int, most: int, least: int = 1) -> Iterator[tuple[int, ...]]:
    """Yield every partition of `states` into `fewest` to `most` shapes of at least `least`."""
    if fewest <= 1 <= most and states >= least:
        yield (states,)
    if most > 1:
        for first in range(least, states // 2 + 1):
            for rest in structures(states - first, fewest - 1, most - 1, first):
                yield (first, *rest)


@dataclass
class MixtureSearch:
    """This searches the structures of at most `states` phases for the best fit to the data."""

    data: Observations
    states: int
    stop: Stop
    rng: np.random.Generator

    def __post_init__(self) -> None:
        self.bins: Bins = self.data.bins(self.states)
        # Early rounds only rank the starts, for which a quarter of the bins is enough.
        self._coarse = self.data.bins(self.states, coarsen=4)
        order = np.argsort(self.bins.centres)
        counts = self.bins.counts[order]
        self._values = np.maximum(self.bins.centres[order], self.bins.floor)
        self._levels = (np.cumsum(counts) - counts / 2) / counts.sum()
        self._low = np.interp(0.05, self._levels, self._values)
        self._moves = _Moves(self._levels, self._values, self.states)

    def exhaustive(self, candidates: list[tuple[int, ...]]) -> list[Mixture]:
        """Run every structure to convergence. All methods give their results best first."""
        tries = 24 if len(candidates) > 1 else 96
        return _ranked(self.progressive([shapes], tries)[0] for shapes in candidates)

    def progressive(self, candidates: list[tuple[int, ...]], tries: int = 6) -> list[Mixture]:
        """Run G-FIT's pre-selection, which goes on with only the best after a few steps."""
        parts = (candidates[i : i + AT_ONCE] for i in range(0, len(candidates), AT_ONCE))
        pool = _ranked(
            one for part in parts for one in self._successive_halving(self._starts(part, tries))
        )
        return self._finished(
            [self._improved(one, self._moves.relocated) for one in pool[:3]] + pool
        )

    def combined(self, fewest: int, most: int) -> list[Mixture]:
        """Enumerate structures where that is affordable, try free shapes, and improve the best."""
        pool, few = [], self.states <= FEW
        if self.states <= ENUMERATED:
            candidates = list(structures(self.states, fewest, most))
            starts = self._starts(candidates, min(max(400 // len(candidates), 2), 8))
            pool = self._successive_halving(starts, self.states if few else 0)
        if not few:
            limit = max(fewest, min(most, self.states, 2 + int(1.5 * self.states**0.5), 16))
            starts = self._free_starts(range(fewest, limit + 1), min(self.states, 24))
            pool = _ranked(pool + self._successive_halving(starts, self.states))
        moves = partial(self._moves.restructured, fewest, most)
        improved = [self._improved(one, moves, self.states) for one in pool[: 1 if few else 3]]
        return self._finished(improved + pool, self.states)

    def sized(self, fewest: int, most: int) -> Mixture:
        """Add branches, of any shapes that fit into `states`, while they lower the BIC."""
        penalty = 1.5 * np.log(self.data.count) * self.data.total / self.data.count
        chosen: list[Mixture] = []
        for m in range(fewest, min(most, self.states, 12 + fewest) + 1):
            starts = self._free_starts([m], 10)
            if chosen:
                starts = np.vstack([starts, _pool_of(self._moves.grown(_branches(chosen[-1])))])
            leader = self._successive_halving(starts, self.states, spare=True)[0]
            chosen.append(run_em(self.bins, leader, self.stop, self.states, spare=True))
            best = int(np.argmax([one.score - penalty * one.shapes.size for one in chosen]))
            if best < len(chosen) - 2:
                break
        return run_em(self.bins, self._improved(chosen[best], self._moves.reshaped), self.stop)

    def _successive_halving(
        self, pool: Pool, states: int = 0, spare: bool = False
    ) -> list[Mixture]:
        for stop, share in ROUNDS:
            bins = self._coarse if share else self.bins
            scores, converged = run_each(bins, pool, stop, states, spare)
            best = _ranking(scores, pool[:, 1].tolist())
            best = best[: max(int(share * len(best)), FINALISTS)]
            pool = pool.take(best, axis=0)
        return list(map(mixture_of, pool, scores[best], converged[best]))

    def _finished(self, pool: list[Mixture], states: int = 0) -> list[Mixture]:
        pool = _ranked(pool)
        return _ranked(run_em(self.bins, one, self.stop, states) for one in pool[:2]) + pool[2:]

    def _improved(
        self, best: Mixture, moves: Callable[[Branches], Iterable[Branches]], states: int = 0
    ) -> Mixture:
        """Hill-climb by moves that are too large for EM."""
        for _ in range(30):
            starts = list(moves(_branches(best)))
            rival = self._successive_halving(_pool_of(starts), states)[0] if starts else best
            if rival.score < best.score + 1e-6 * self.data.total:
                break
            best = rival
        return best

    def _starts(self, candidates: list[tuple[int, ...]], tries: int) -> Pool:
        """Return starts that differ in which shape gets which scale, which matters most."""
        shapes, attempts = _repeated(candidates, tries)
        keys = np.where(attempts < 2, (2 * attempts - 1) * shapes, self.rng.random(shapes.shape))
        order = np.where(shapes > 0, keys, np.inf).argsort(kind="stable")
        return self._placed(shapes[np.arange(len(shapes))[:, None], order], attempts)

    def _free_starts(self, counts: Iterable[int], tries: int) -> Pool:
        """Return starts with these numbers of branches, which share the states at random."""
        used, attempts = _repeated([(1,) * count for count in counts], tries)
        shares = normalised(used * self.rng.standard_exponential(used.shape))
        spare = self.rng.multinomial(self.states - used.sum(axis=1), shares)
        return self._placed(used * (1 + spare), attempts)

    def _placed(self, shapes: Ints, attempts: Ints) -> Pool:
        """Spread the branches in order over the quantiles, or geometrically into the tail."""
        uneven = attempts % 3 == 2
        weights = np.where(uneven, self.rng.standard_exponential(shapes.shape), 1.0)
        weights = normalised(weights * (shapes > 0))
        within = np.where(uneven | (attempts < 2), 0.5, self.rng.random(shapes.shape))
        places = weights.cumsum(axis=1) - within * weights
        geometric = self._low * (self._values[-1] / self._low) ** places
        means = np.where(
            attempts % 4 == 3, geometric, np.interp(places, self._levels, self._values)
        )
        return np.stack([weights, shapes, shapes / means], axis=1)


def _repeated(candidates: list[tuple[int, ...]], tries: int) -> tuple[Ints, Ints]:
    """Return a padded row of shapes for each try, and a column that numbers the tries of each."""
    width = max(map(len, candidates))
    # A single branch has only one optimum.
    repeats = [tries if len(shapes) > 1 else 1 for shapes in candidates]
    padded = np.array([shapes + (0,) * (width - len(shapes)) for shapes in candidates])
    attempts = np.array([attempt for count in repeats for attempt in range(count)])
    return padded.repeat(repeats, axis=0), attempts[:, None]


def _ranking(scores: Floats, shapes: list[list[float]]) -> list[int]:
    """Return the indices of mixtures, best first, without the many that reached the same point."""
    # Rounded scores order ties alike in any unit of time.
    order = (-round_bits(scores, 33)).argsort(kind="stable")
    rough = round_bits(scores, 19).tolist()
    distinct: dict[tuple[float, ...], int] = {}
    for i in order.tolist():
        distinct.setdefault((rough[i], *sorted(shapes[i])), i)
    return list(distinct.values())


def _ranked(mixtures: Iterable[Mixture]) -> list[Mixture]:
    pool = list(mixtures)
    scores, shapes = np.array([one.score for one in pool]), [one.shapes.tolist() for one in pool]
    return [pool[i] for i in _ranking(scores, shapes)]


def _branches(mixture: Mixture) -> Branches:
    parts = mixture.weights, mixture.shapes, mixture.means
    return list(zip(*(part.tolist() for part in parts), strict=True))


def _pool_of(starts: Iterable[Branches]) -> Pool:
    """Pad these starts into a pool."""
    starts = list(starts)
    width = max(map(len, starts))
    padded = [branch for one in starts for branch in one + [(0.0, 0, 1.0)] * (width - len(one))]
    numbers = np.fromiter(itertools.chain.from_iterable(padded), np.float64)
    weights, shapes, means = numbers.reshape(-1, width, 3).transpose(2, 0, 1)
    return np.stack([normalised(weights), shapes, shapes / means], axis=1)


@dataclass(frozen=True)
class _Moves:
    """These are the local moves within `states` phases, for data with quantiles `values`."""

    levels: Floats
    values: Floats
    states: int

    def restructured(self, fewest: int, most: int, branches: Branches) -> list[Branches]:
        """Return every kind of move, to `fewest` to `most` branches."""
        kinds, most = (_shifted, self.grown, _pruned, self.relocated), min(most, self.states)
        return [move for kind in kinds for move in kind(branches) if fewest <= len(move) <= most]

    def reshaped(self, branches: Branches) -> Iterator[Branches]:
        """Yield mixtures in which a branch has more phases or fewer, or some of another's."""
        yield from _shifted(branches)
        spare = self.states - sum(shape for _, shape, _ in branches)
        for (i, (_, shape, _)), sign in itertools.product(enumerate(branches), (-1, 1)):
            if -shape < (change := sign * max(shape // 5, 1)) <= spare:
                yield _with_phases(branches, {i: change})

    def relocated(self, branches: Branches) -> Iterator[Branches]:
        """Swap two branches, or put one elsewhere, since EM cannot carry one past another."""
        for i, j in itertools.combinations(range(len(branches)), 2):
            if change := branches[j][1] - branches[i][1]:
                yield _with_phases(branches, {i: change, j: -change})
        sites = self._sites(0.02, 0.2, 0.6, 0.995) if len(branches) > 1 else []
        for i, (_, shape, _) in enumerate(branches):
            others = _without(branches, i)
            yield from ([*others, (share, shape, mean)] for share, mean in sites)

    def grown(self, branches: Branches) -> Iterator[Branches]:
        """Add a branch, by splitting each in turn, or at the ends and quantiles of the data."""
        for i, (weight, shape, mean) in enumerate(branches):
            twins = [(weight / 2, shape, mean * math.exp(way / shape**0.5)) for way in (-0.5, 0.5)]
            yield _without(branches, i) + twins
        shapes = {1, max(self.states // (len(branches) + 1), 1)}
        for share, mean in self._sites(0.0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0):
            yield from ([*branches, (share, shape, mean)] for shape in shapes)

    def _sites(self, *levels: float) -> list[tuple[float, float]]:
        """Return the weight and the mean for a new branch at each of these quantiles."""
        shares = (max(min(level, 1 - level) / 2, 1e-4) for level in levels)
        return list(zip(shares, np.interp(levels, self.levels, self.values).tolist(), strict=True))


def _without(branches: Branches, dropped: int) -> Branches:
    return [branch for i, branch in enumerate(branches) if i != dropped]


def _with_phases(branches: Branches, added: dict[int, int]) -> Branches:
    """Add phases to the branches with these indices, keeping the means."""
    changed = branches.copy()
    for i, phases in added.items():
        weight, shape, mean = branches[i]
        changed[i] = weight, shape + phases, mean
    return changed


def _pruned(branches: Branches) -> Iterator[Branches]:
    """Drop each branch in turn, giving its phases to one of the others."""
    for gone, heir in itertools.permutations(range(len(branches)), 2):
        yield _without(_with_phases(branches, {heir: branches[gone][1]}), gone)


def _shifted(branches: Branches) -> Iterator[Branches]:
    """Move phases from one branch to another."""
    for giver, taker in itertools.permutations(range(len(branches)), 2):
        if (shape := branches[giver][1]) > 1:
            moved = max(shape // 5, 1)
            yield _with_phases(branches, {giver: -moved, taker: moved})


MOST_ADDED = 3
MOST_PHASES = 2500


def tail_matched_mixture(
    search: MixtureSearch, pool: list[Mixture], way: bool | str, free: bool, any_size: bool
) -> Mixture | None:
    """Return the mixture of greatest likelihood found that has the data's three moments, if any.

    EM keeps the mean but all but ignores the few values that make the higher moments, so it
    alternates with moment matching (Thümmler, Buchholz and Telek 2006, §4.2). `pool` holds its
    fits. Unless `free`, only their structures may be used; with `any_size`, the number of states
    may differ from theirs.
    """
    both = ["after", "grow"]
    ways = [one_of("match_moments", way, both)] if isinstance(way, str) else both
    data = search.data
    if data.censored.any():
        raise refusal(
            "Censored values hide the data's moments; leave out {}.", subject("match_moments")
        )
    if ways == ["grow"] and not free:
        raise refusal(
            '{} chooses the structure itself; use "after".', option("match_moments", "grow")
        )
    moments = np.array([data.moment(k) for k in (1, 2, 3)]) / (1 - data.zero_mass)
    results = []
    if "after" in ways:
        results += [_alternated(search.bins, mixture, moments) for mixture in pool[:6]]
    if "grow" in ways and free and any_size:
        results += [
            _alternated(search.bins, one, moments) for one in _grown(search, pool[0], moments)
        ]
    elif "grow" in ways and free:
        results += _grown_to_size(search, moments)
    # Values that are all but two constants have moments that would take millions of phases.
    if free and not any(results) and (smallest_shape(moments) or np.inf) <= MOST_PHASES:
        results.append(_two_branches_only(search, moments, any_size))
    return _best(results)


def _grown(search: MixtureSearch, body: Mixture, moments: Floats) -> Iterator[Mixture]:
    """Yield `body` with one, two, ... more exponential branches, placed by matching, then EM."""
    for last in range(body.shapes.size, body.shapes.size + MOST_ADDED):
        wider = Mixture(
            np.append(body.weights, 0), np.append(body.shapes, 1), np.append(body.rates, 1)
        )
        best = _best(_matches(search.bins, wider, moments, [(i, last) for i in range(last)]))
        if best is None:
            return
        body = run_em(search.bins, best, Stop(1e-6, 20))
        yield body


def _grown_to_size(search: MixtureSearch, moments: Floats) -> Iterator[Mixture | None]:
    """Fit bodies of fewer states, and grow each to the full number."""
    for added in range(1, min(search.states, MOST_ADDED + 1)):
        smaller = MixtureSearch(search.data, search.states - added, search.stop, search.rng)
        body = smaller.combined(1, smaller.states)[0]
        for mixture in itertools.islice(_grown(search, body, moments), added - 1, added):
            yield _alternated(search.bins, mixture, moments)


def _two_branches_only(search: MixtureSearch, moments: Floats, any_size: bool) -> Mixture | None:
    """Match with two branches alone, where no pair within a larger fit has the room to."""
    if any_size:
        model = match_moments(moments)
        return Mixture(model.weights, model.shapes, model.rates)
    sizes = [np.array([k, search.states - k]) for k in range(1, search.states // 2 + 1)]
    blanks = [Mixture(np.full(2, 0.5), shapes, np.ones(2)) for shapes in sizes]
    return _best(one for blank in blanks for one in _matches(search.bins, blank, moments, [(0, 1)]))


def _alternated(bins: Bins, mixture: Mixture, moments: Floats) -> Mixture | None:
    """Match, let EM mend the body, and match again, for as long as that gains."""
    pairs = list(itertools.combinations(range(mixture.shapes.size), 2))
    best = _best(_matches(bins, mixture, moments, pairs))
    for _ in range(8):
        rival = best and _best(_matches(bins, run_em(bins, best, Stop(0.0, 2)), moments, pairs))
        if not (best and rival) or rival.score < best.score + 1e-5 * bins.counts.sum():
            break
        best = rival
    return best


def _matches(
    bins: Bins, mixture: Mixture, moments: Floats, pairs: list[tuple[int, int]]
) -> Iterator[Mixture]:
    """Yield every way in which one of `pairs` can supply the moments that the others leave."""
    k = np.arange(1, 4)[:, None]
    parts = mixture.weights * poch(mixture.shapes, k) / mixture.rates**k
    for pair in map(list, pairs):
        share = mixture.weights[pair].sum()
        reduced = (moments - np.delete(parts, pair, axis=1).sum(axis=1)) / share
        for shares, means in two_branches(reduced, *mixture.shapes[pair]):
            weights, rates = mixture.weights.copy(), mixture.rates.copy()
            weights[pair], rates[pair] = share * shares, mixture.shapes[pair] / means
            yield run_em(bins, Mixture(weights, mixture.shapes, rates), Stop(0.0, 0))


def _best(mixtures: Iterable[Mixture | None]) -> Mixture | None:
    return max(filter(None, mixtures), key=lambda mixture: mixture.score, default=None)
