"""Service times that depend on the class, on the clock, and on how busy it is."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from inputmodels._checks import (
    at_most,
    finite_array,
    indices,
    positive,
    probabilities,
    texts,
    whole,
)
from inputmodels._random import generators
from inputmodels._types import Floats, Ints, Seed
from inputmodels.models.arma import ARMA
from inputmodels.models.classical import as_distribution
from inputmodels.models.empirical import Empirical, Interpolated
from inputmodels.models.markov import normalised
from inputmodels.models.model import Model
from inputmodels.models.sampling import REACH, normal_masses, thresholds
from inputmodels.models.stationary import Stationary
from inputmodels.models.stream import Sampler
from queues.shared.kernels import kernel, read_only

MOST_PIECES = 30_000_000
GUIDES, GUIDED = 1024, 4.0
"""How many evenly spaced scores have their piece written down, and how far from 0 they reach."""
_SCORES = np.linspace(-6, REACH, 1201)
"""Where a smooth distribution is cut: finely enough to keep a lognormal's mean to 0.01%."""
_TAIL = np.append(np.arange(0.0, 3, 0.1), np.arange(3, 20, 0.5))
"""Where an exponential tail is cut, in units of its mean."""

LONGEST_WINDOW = 100_000


class ServiceTimes(Model):
    """A distribution and a share for each class in each stratum of arrivals.

    A stratum is a group of hours and a band of busyness, numbered ``group * bands + band``.
    A normal score picks the class and the service time together, the longer for a higher score.

    Parameters
    ----------
    distributions : sequence of models
    choice : matrix
        For each stratum and class, the position of its distribution.
    shares : matrix
        The share of all customers in each stratum and class.
    labels : sequence of str
        The classes; none if `choice` has one column for everybody.
    groups, interval
        The group of each interval of the clock, from time 0. They repeat.
    limits, window
        For each group, ascending limits of the time that the last `window` gaps took. The band
        is the number of limits passed, so band 0 is the busiest.
    base : ARMA, optional
        The process of the scores, which ties a customer to those before.
    """

    _fields = (
        "distributions",
        "choice",
        "shares",
        "labels",
        "groups",
        "interval",
        "limits",
        "window",
        "base",
    )
    distributions: tuple[Stationary, ...]
    choice: Ints
    shares: Floats
    labels: tuple[str, ...]
    groups: Ints
    interval: float
    limits: Floats
    window: int
    base: ARMA

    def __init__(
        self,
        distributions: Sequence[Stationary],
        choice: ArrayLike,
        shares: ArrayLike,
        labels: Sequence[str] = (),
        groups: ArrayLike = (0,),
        interval: float = 1.0,
        limits: ArrayLike = ((),),
        window: int = 1,
        base: ARMA | None = None,
    ) -> None:
        if not isinstance(distributions, list | tuple) or not isinstance(base, ARMA | None):
            raise ValueError("distributions must be a list of models, and base an ARMA.")
        limits, labels = finite_array("limits", limits, 2), texts("labels", labels)
        choice, shares = (
            indices("choice", choice, len(distributions), 2),
            finite_array("shares", shares, 2),
        )
        shape = len(limits) * (limits.shape[1] + 1), max(len(labels), 1)
        if not choice.shape == shares.shape == shape or not shares.any(axis=1).all():
            raise ValueError(
                f"choice and shares need a row for each of {shape[0]} strata, with some "
                f"customers in it, and a column for each of {shape[1]} classes."
            )
        if (interval := positive("interval", interval)) < 1e-290:
            raise ValueError("interval is too short to count in; use another unit.")
        if not (groups := indices("groups", groups, len(limits))).size:
            raise ValueError("groups needs at least one entry.")
        self._set(
            distributions=tuple(map(as_distribution, distributions)),
            choice=choice,
            shares=probabilities("shares", shares.ravel()).reshape(shape),
            labels=labels,
            groups=groups,
            interval=interval,
            limits=limits,
            window=whole("window", window, 1, LONGEST_WINDOW),
            base=base or ARMA(),
        )

    @property
    def independent(self) -> bool:
        """Return whether a service time depends on nothing but its class."""
        return self.base.independent and bool((self.choice == self.choice[0]).all())

    def mean(self) -> float:
        """Return the long-run mean service time."""
        means = np.array([distribution.mean() for distribution in self.distributions])
        return float((self.shares * means[self.choice]).sum())

    def _stretched(self, factor: float) -> Self:
        """Return the model with longer services, on the same clock."""
        return self._with(distributions=[one._stretched(factor) for one in self.distributions])

    def _under(self, demand: float) -> Self:
        """Return the model for `demand` times as many arrivals, with its bands rescaled."""
        window = int(np.clip(round(self.window * demand), 1, LONGEST_WINDOW))
        return self._with(window=window, limits=self.limits * (window / self.window / demand))

    def _sampler(self, rng: Seed) -> Sampler:
        raise ValueError("These service times depend on the arrivals; draw from their Workload.")

    @cached_property
    def _pieces(self) -> "Pieces":
        return Pieces.of(self.distributions, self.choice, self.shares)


class ServiceSampler:
    """A sampler of each customer's service time and class, given the gap before it."""

    def __init__(
        self, model: ServiceTimes, scores: Sampler, rng: Seed, start: float, gap: float
    ) -> None:
        self.model, self.scores, self.rng = model, scores, generators(rng, 1)[0]
        # Those before the start are taken to have come at the mean `gap`.
        self.recent = start - gap * np.arange(model.window)[::-1]

    def draw(self, gaps: Floats) -> tuple[Floats, np.ndarray | None]:
        model, size = self.model, gaps.size
        times = np.concatenate([self.recent, gaps])
        np.cumsum(times[model.window - 1 :], out=times[model.window - 1 :])
        self.recent = times[size:].copy()
        clock = model.groups, model.interval, model.limits
        met = strata_of(times, model.window, *clock)
        service, classes = model._pieces.pick(met, self.scores.draw(size), self.rng.random(size))
        return service, np.array(model.labels, object)[classes] if model.labels else None


def strata_of(times: Floats, window: int, groups: Ints, interval: float, limits: Floats) -> Ints:
    """Return the stratum of each of ascending `times`, but for the first `window`."""
    found = np.empty(times.size - window, np.int64)
    _assign_strata(found, times, window, read_only(groups), float(interval), read_only(limits))
    return found


@kernel
def _assign_strata(
    found: Ints, times: Floats, window: int, groups: Ints, interval: float, limits: Floats
) -> None:
    group, last = 0, np.nan
    for t in range(found.size):
        now = times[t + window]
        # The kernel checks no index, so an overflow must not reach one.
        cell = np.floor(now / interval) if abs(now) < 1e300 * interval else 0.0
        if cell != last:
            group = groups[int(cell % groups.size)]
            last = cell
        found[t] = group * (limits.shape[1] + 1)
        for band in range(limits.shape[1]):
            found[t] += now - times[t] > limits[group, band]


class Pieces(NamedTuple):
    """Each class's distribution cut into flat pieces, which each mixture sorts by their means.

    A piece belongs to one class, so every class keeps its own distribution.
    """

    table: Floats
    """A row for each piece, so that a pick reads one line of the cache: the highest score that
    picks it (infinite for the last of a mixture), its lower end, its width and its class."""
    guides: NDArray[np.int32]
    """For each mixture, the piece at each of some evenly spaced scores, which saves a search."""

    @classmethod
    def of(cls, distributions: Sequence[Stationary], choice: Ints, shares: Floats) -> "Pieces":
        """Return a mixture for each row of `choice`, with the weights in that row of `shares`."""
        cut = [one._memo("pieces", partial(_cut, one)) for one in distributions]
        count = np.array([one.shape[1] for one in cut])[choice].sum() + len(choice) * GUIDES // 8
        at_most(count, MOST_PIECES, "pieces of service times", "Use fewer strata or classes.")
        marks = np.linspace(-GUIDED, GUIDED, GUIDES, endpoint=False)
        marks[0] = -np.inf
        tables, guides, before = [], [], 0
        for chosen, own in zip(choice, normalised(shares), strict=True):
            weights, lows, highs = np.hstack([cut[k] for k in chosen])
            classes = np.repeat(np.arange(chosen.size), [cut[k].shape[1] for k in chosen])
            weights = weights * own[classes]
            order = np.argsort(lows + highs, kind="stable")
            order = order[weights[order] > 0]
            upper = np.append(thresholds(weights[order]), np.inf)
            columns = upper, lows[order], (highs - lows)[order], classes[order]
            tables.append(np.column_stack(columns))
            guides.append(before + np.searchsorted(upper, marks))
            before += order.size
        return cls(np.concatenate(tables), np.array(guides, np.int32))

    def pick(self, mixtures: Ints, scores: Floats, places: Floats) -> tuple[Floats, Ints]:
        """Return the value and the class for each score.

        `places` say where in its piece it lies.
        """
        values, picked = np.empty(scores.size), np.empty(scores.size, np.int64)
        _pick(mixtures, scores, places, *self, values, picked)
        return values, picked


def _cut(model: Stationary) -> Floats:
    """Return the probability, the lower end and the upper end of each piece, as three rows."""
    if isinstance(model, Empirical):
        return np.array([*model._atoms, model._atoms[1]])
    if isinstance(model, Interpolated):
        (edges, below), (start, scale, share) = model._knots, model._tail
        edges = np.append(edges, start + scale * _TAIL[1:])
        weights = np.append(np.diff(below), -share * np.diff(np.exp(-_TAIL)))
    else:
        edges = np.maximum.accumulate(model._quantile(ndtr(_SCORES), ndtr(-_SCORES)))
        edges = np.fmin(edges, edges[np.isfinite(edges)].max())
        weights = normal_masses(_SCORES)
    weights = np.append(model.zero_mass, (1 - model.zero_mass) * weights)
    return np.array([weights, np.append(0, edges[:-1]), np.append(0, edges[1:])])


@kernel
def _pick(
    mixtures: Ints, scores: Floats, places: Floats, table: Floats, guides: NDArray[np.int32],
    values: Floats, picked: Ints,
) -> None:  # fmt: skip
    # In loops with no branch to mispredict, the reads from a large table overlap.
    for t in range(scores.size):
        mark = min(max((scores[t] + GUIDED) * (GUIDES / (2 * GUIDED)), 0.0), GUIDES - 1.0)
        picked[t] = guides[mixtures[t], np.int64(mark)]
    for t in range(scores.size):
        picked[t] += scores[t] > table[picked[t], 0]
    for t in range(scores.size):
        piece = picked[t]
        while scores[t] > table[piece, 0]:
            piece += 1
        values[t], picked[t] = table[piece, 1] + table[piece, 2] * places[t], table[piece, 3]
