"""Fit Markovian arrival processes, by EM or in two steps."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, minimize

from inputmodels._checks import finite_array, one_of, whole
from inputmodels._messages import option, refusal, subject, worded
from inputmodels._progress import Advance, progress
from inputmodels._random import fit_seed
from inputmodels._types import Floats, Ints, Seed
from inputmodels._words import counted
from inputmodels.exceptions import FitWarning
from inputmodels.fitting.bins import round_bits, single_threaded_blas
from inputmodels.fitting.em.map import Branches, Rates
from inputmodels.fitting.estimators import Estimator, SharedFits
from inputmodels.fitting.hyper_erlang.fit import estimate_hyper_erlang
from inputmodels.fitting.map.search import QUICK, THOROUGH, MapSearch, log_likelihood
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.result import Fit, family_advice, finish, fitter
from inputmodels.models.hyper_erlang import HyperErlang
from inputmodels.models.markov import canonical_form, chain_generator, normalised
from inputmodels.models.model import replaced
from inputmodels.models.phase_type import MAP, PhaseType, as_map, exit_rates, sojourn_times
from inputmodels.traces.trace import Trace
from queues.shared.chains import reachable

ITERATIONS = 2000
MOST_STATES = 500
NAMES = {"general": "MAP", "mmpp": "MMPP", "erlang": "Erlang MAP", "two-step": "two-step MAP"}


@fitter
def fit_map(
    data: Trace | ArrayLike,
    states: int | None = None,
    *,
    structure: str = "general",
    start: MAP | PhaseType | HyperErlang | None = None,
    marginal: PhaseType | HyperErlang | None = None,
    lags: int | Sequence[int] | None = None,
    resolution: float | None = None,
    max_iterations: int = ITERATIONS,
    rng: Seed = None,
) -> Fit[MAP]:
    """Fit a Markovian arrival process by EM (Buchholz 2003), and match the data's mean.

    Parameters
    ----------
    data : Trace or array-like
        Gaps, in the order in which they happened.
    states : int
        The number of states. It may be left out if `start` or `marginal` gives it.
    structure : {"general", "mmpp", "erlang", "two-step"}
        "mmpp" has a diagonal D1. "erlang" has Erlang branches joined by a Markov chain, and is
        by far the fastest for many states. "general" goes on from both, so it is never worse.
        "two-step" keeps a fitted distribution and chooses D1 to match the autocorrelations.
    start : MAP, optional
        Run EM from this process alone, scaled to the data's mean. Its zeros stay zero.
    marginal : PhaseType or HyperErlang, optional
        For "two-step": the distribution to keep. By default a hyper-Erlang is fitted.
    lags : int or sequence of int, optional
        For "two-step": the last lag to match, or the lags themselves. By default up to 100.
    resolution : float, optional
        The tick to which the values are rounded; 0 takes them as exact. Detected by default.
    max_iterations : int
        The most passes over the whole trace in one run of EM.
    rng : int, SeedSequence or Generator, optional
        Varies the starts. The fit is repeatable without it.

    Returns
    -------
    Fit
        Its `model` is a `MAP`.

    References
    ----------
    Buchholz (2003), "An EM-algorithm for MAP fitting from real traffic data".

    Examples
    --------
    >>> import inputmodels as im
    >>> bursty = im.MAP([[-10.5, 0.5], [0.1, -1.1]], [[10.0, 0.0], [0.0, 1.0]])
    >>> model = im.fit_map(bursty.sample(2000, rng=1), 2, structure="mmpp").model
    >>> print(f"{model.acf(1):.1f} {bursty.acf(1):.1f}")
    0.3 0.3
    """
    return estimate_map(
        Observations(data, resolution),
        states,
        structure=structure,
        start=start,
        marginal=marginal,
        lags=lags,
        max_iterations=max_iterations,
        rng=rng,
    )


def estimate_map(
    data: Observations,
    states: int | None = None,
    *,
    structure: str = "general",
    start: MAP | PhaseType | HyperErlang | None = None,
    marginal: PhaseType | HyperErlang | None = None,
    lags: int | Sequence[int] | None = None,
    max_iterations: int = ITERATIONS,
    quick: bool = False,
    rng: Seed = None,
) -> Fit[MAP]:
    """Fit a MAP to prepared data, and keep the warnings in the result.

    `quick` tries fewer starts, stops sooner and shows no progress bar. On a million gaps it makes
    at most 30 passes, and has not `converged` if they were too few.
    """
    name = NAMES[one_of("structure", structure, NAMES)]
    iterations = whole("max_iterations", max_iterations)
    if data.weights is not None or data.censored.any():
        raise ValueError("A MAP is fitted to gaps in their order, with no weights or censoring.")
    if structure != "two-step" and not (marginal is None and lags is None):
        raise refusal(
            "{} and {} belong to {}; EM uses neither.",
            subject("marginal"),
            subject("lags"),
            option("structure", "two-step"),
        )
    if not isinstance(marginal, PhaseType | HyperErlang | None):
        raise ValueError(
            subject("marginal") + f" must be a PhaseType or a HyperErlang, not {marginal!r:.80}."
        )
    given = None if start is None else _checked_start(start, structure)
    size = _checked_states(states, marginal if given is None else given)
    if structure == "two-step":
        return _estimate_two_step(data, size, marginal, lags, iterations, rng)

    seed = fit_seed(rng)
    total = 3 if structure == "general" and not given else 1
    with progress(f"Fitting a {size}-state {name}", total, shown=not quick) as advance:
        search = MapSearch(data, size, QUICK if quick else THOROUGH, iterations, seed, advance)
        found = _contenders(search, structure, given)
        models = [data.restore(one.model()) for one in found]
        scores = [log_likelihood(data, model) for model in models]
    best = int(np.argmax(scores))
    return finish(
        data,
        models[best],
        f"{name}, {counted(size, 'state')}",
        _parameters(found[0]),
        converged=found[0].converged,
        log_likelihood=scores[best],
        warnings=_too_regular(data, 1 if structure == "mmpp" else size, name),
    )


def map_candidates(fits: SharedFits, family: str) -> Iterator[Estimator]:
    """Yield two quick fits, where the selection is thorough and the values vary enough for them."""
    if not fits.thorough:
        return
    for structure, states, phases in ("mmpp", 2, 1), ("erlang", 6, 6):
        fit = partial(
            estimate_map, fits.data, states, structure=structure, quick=True, rng=fits.seed
        )
        objection = "The values vary less than it can." * _is_too_regular(fits.data, phases)
        yield Estimator((family, structure), NAMES[structure], fit, objection, threaded=True)


def _contenders(search: MapSearch, structure: str, start: MAP | None) -> list[Rates | Branches]:
    """Return the fit of this structure, and any others that it must not be worse than."""
    if start:
        first = Rates.of(
            replaced(start, zero_mass=0.0).scaled(mean=1 / (1 - search.data.zero_mass))
        )
        return [search.finished([first]), first]
    if structure == "general":
        erlang, mmpp = search.erlang(), search.mmpp()
        return [search.general(erlang, mmpp)[0], erlang[0], mmpp[0]]
    return [search.erlang()[0] if structure == "erlang" else search.mmpp()[0]]


def _parameters(fitted: Rates | Branches) -> int:
    """Count the identifiable parameters: at most n² for n states (Telek and Horváth 2007)."""
    if isinstance(fitted, Branches):
        return fitted.shapes.size**2 + fitted.shapes.size - 1
    return min(int(np.count_nonzero(fitted.values)), fitted.values.shape[1] ** 2)


def _is_too_regular(data: Observations, phases: int) -> bool:
    """Return whether the SCV is well below 1 / `phases`, the least that so many phases allow."""
    return bool(data.scv * phases < 0.8 - 2 * data.count**-0.5)


def _too_regular(data: Observations, phases: int, name: str) -> list[FitWarning]:
    if not _is_too_regular(data, phases):
        return []
    text = worded(
        "The data's SCV is {:.3g}, but that of this {} cannot go below {:.3g}. Use {} with {} or "
        "more states, or {}.",
        data.scv,
        name,
        1 / phases,
        option("structure", "erlang"),
        math.ceil(1 / data.scv),
        family_advice("arta"),
    )
    return [FitWarning(text)]


def _checked_start(start: object, structure: str) -> MAP:
    model = as_map("start", start)
    if structure in ("erlang", "two-step"):
        raise ValueError(
            f"structure={structure!r} takes no start. Leave the structure out: the zeros of the "
            "start stay zero, and so keep its own."
        )
    if structure == "mmpp" and np.any(model.d1 != np.diag(model.d1.diagonal())):
        raise ValueError('For structure="mmpp", the d1 of start must be diagonal.')
    return model


def _checked_states(states: int | None, given: MAP | PhaseType | HyperErlang | None) -> int:
    if states is None and not given:
        raise ValueError("Give the number of states, as in fit_map(data, 3).")
    size = whole("states", given.states if given and states is None else states)
    if given and given.states != size:
        raise ValueError(
            subject("states") + f" is {size}, but the given model has {given.states}; leave it out."
        )
    if size > MOST_STATES:
        raise ValueError(
            subject("states") + f" is {size}, but a MAP can be fitted with at most {MOST_STATES}."
        )
    return size


def _estimate_two_step(
    data: Observations,
    states: int,
    marginal: PhaseType | HyperErlang | None,
    lags: int | Sequence[int] | None,
    iterations: int,
    rng: Seed,
) -> Fit[MAP]:
    """Keep a marginal, and fit D1 to the autocorrelations (Horváth, Buchholz and Telek 2005)."""
    chosen = _checked_lags(lags, data.values.size)
    target = data.dependence.acf(int(chosen.max()))[chosen - 1]
    marginal = marginal or estimate_hyper_erlang(data, states, rng=rng).model
    phases = marginal.to_phase_type() if isinstance(marginal, HyperErlang) else _opened(marginal)
    couplings = Couplings(phases, chosen, target)
    with progress("Matching autocorrelations", 3) as advance, single_threaded_blas():
        results = [couplings.fitted(start, iterations, advance) for start in couplings.starts()]
    _, coupling, converged = min(results, key=lambda result: result[0])
    model = couplings.model(coupling)

    errors = np.abs(model.acf(chosen) - target)
    notes = [f"The RMS error of {chosen.size} autocorrelations is {np.mean(errors**2) ** 0.5:.2g}."]
    if model.states != states:
        notes.append(
            f"With one way in or out, the marginal's {states} states leave D1 no freedom, so each "
            "of its paths got states of its own."
        )
    warnings = []
    if errors[worst := np.argmax(errors)] > 0.05 + 4 * data.count**-0.5:
        warnings.append(
            FitWarning(
                f"With this marginal the autocorrelation at lag {chosen[worst]} is "
                f"{model.acf(chosen[worst]):.2f}, but the data's is {target[worst]:.2f}. "
                "Give it more branches, or use "
                + family_advice("arta")
                + ", which has the widest range."
            )
        )
    rows, columns = coupling.shape
    own = 2 * (marginal.shapes.size if isinstance(marginal, HyperErlang) else states) - 1
    return finish(
        data,
        model,
        f"two-step MAP, {counted(model.states, 'state')}",
        own + (rows - 1) * (columns - 1),
        converged=converged,
        log_likelihood=log_likelihood(data, model),
        notes=notes,
        warnings=warnings,
    )


def _opened(marginal: PhaseType) -> PhaseType:
    """Split an acyclic marginal with one entry or one exit into paths; leave any other as it is."""
    reach = reachable(marginal.generator)
    ways = min(np.count_nonzero(marginal.alpha), np.count_nonzero(exit_rates(marginal)))
    if ways > 1 or np.count_nonzero(reach & reach.T) > marginal.states:
        return marginal
    entry, rates = canonical_form(marginal.alpha, marginal.generator)
    paths = np.flatnonzero(entry > 1e-9).tolist()
    alpha = np.concatenate([entry[i] * np.eye(rates.size - i)[0] for i in paths])
    generator = block_diag(*(chain_generator(rates[i:]) for i in paths))
    return PhaseType(alpha, generator, zero_mass=marginal.zero_mass)


def _checked_lags(lags: int | Sequence[int] | None, count: int) -> Ints:
    if lags is None:
        return np.arange(1, min(100, max(count // 10, 1)) + 1)
    if np.ndim(lags):
        chosen = np.unique([whole("lags", lag) for lag in finite_array("lags", lags)])
    else:
        chosen = np.arange(1, min(whole("lags", lags), count) + 1)
    if not chosen.size or chosen[-1] >= count:
        raise ValueError(
            subject("lags") + f" must name one or more lags below the trace's length, {count:,}."
        )
    return chosen


LEAK = 1e-6
"""At least this share of the gaps begins afresh, so that there is one steady state."""


class Couplings:
    """A coupling is a joint distribution of a gap's exit state (row) and the next entry state.

    That is all that D1 leaves free: the marginal stays as long as the coupling keeps its sums.
    """

    def __init__(self, marginal: PhaseType, lags: Ints, target: Floats) -> None:
        self.marginal, self.lags, self.target = marginal, lags, round_bits(target)
        unit = marginal.scaled(mean=1)
        leaving = sojourn_times(unit) * exit_rates(unit)
        self.entries = np.flatnonzero(unit.alpha > 1e-12)
        self.exits = np.flatnonzero(unit.alpha @ leaving > 1e-12)
        used = np.ix_(self.entries, self.exits)
        entered = normalised(unit.alpha[self.entries])
        self._sums = entered @ normalised(leaving[used]), entered

        self.entered, self.through = (
            normalised(round_bits(entered)),
            normalised(round_bits(leaving[used])),
        )
        self.left = self.entered @ self.through
        lengths = round_bits((sojourn_times(unit) @ leaving)[used])
        # The mean of a gap that ends in each exit, and the excess of one that begins in each entry.
        self.before = self.entered @ lengths / self.left
        self.after = lengths.sum(axis=1) - self.left @ self.before
        self.factor = round_bits((1 - unit.zero_mass) ** 2 / unit.var())

    def starts(self) -> list[Floats]:
        """Return independence, and mostly the strongest positive or negative correlation."""
        free = np.outer(self.left, self.entered)
        return [free, *(0.1 * free + 0.9 * self._monotone(sign) for sign in (1, -1))]

    def fitted(
        self, start: Floats, iterations: int, advance: Advance
    ) -> tuple[float, Floats, bool]:
        """Minimise the error from `start`; return it, the coupling, and whether that converged."""
        rows, columns = start.shape
        if min(rows, columns) == 1:
            return 0.0, start, True
        # In units of its upper limit, every variable lies between 0 and 1.
        units = np.minimum.outer(self.left, self.entered).ravel()
        sums = np.vstack([np.eye(rows).repeat(columns, 1), np.tile(np.eye(columns), rows)])
        # The last sum follows from the others.
        sums = (sums * units / np.append(self.left, self.entered)[:, None])[:-1]

        def objective(x: Floats) -> tuple[float, Floats]:
            advance(0.0)
            error, gradient = self._error((x * units).reshape(rows, columns))
            return error, gradient.ravel() * units

        result = minimize(
            objective,
            start.ravel() / units,
            jac=True,
            method="SLSQP",
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(sums, 1, 1),
            options={"maxiter": iterations, "ftol": 1e-9},
        )
        advance(1.0)
        return result.fun, (result.x * units).reshape(rows, columns), result.nit < iterations

    def model(self, coupling: Floats) -> MAP:
        rates = exit_rates(self.marginal)
        onward = np.tile(self.marginal.alpha, (rates.size, 1))
        onward[self.exits] = 0
        onward[np.ix_(self.exits, self.entries)] = normalised(self._mended(coupling))
        return MAP(
            self.marginal.generator, rates[:, None] * onward, zero_mass=self.marginal.zero_mass
        )

    def _monotone(self, sign: int) -> Floats:
        """Pair off exits and entries in the order of their means."""
        rows, columns = np.argsort(self.before), np.argsort(sign * self.after)
        joint = np.minimum.outer(np.cumsum(self.left[rows]), np.cumsum(self.entered[columns]))
        coupling = np.empty(joint.shape)
        coupling[np.ix_(rows, columns)] = np.diff(np.diff(joint, axis=0, prepend=0), prepend=0)
        return coupling

    def _mended(self, coupling: Floats) -> Floats:
        """Shrink the coupling and fill it up, so that its sums are right to the last digit."""
        coupling, (left, entered) = np.maximum(coupling, 0.0), self._sums
        excess = max(np.max(coupling.sum(axis=1) / left), np.max(coupling.sum(axis=0) / entered), 1)
        coupling *= (1 - LEAK) / excess
        rows, columns = left - coupling.sum(axis=1), entered - coupling.sum(axis=0)
        return coupling + np.outer(rows, columns) / rows.sum()

    def _error(self, coupling: Floats) -> tuple[float, Floats]:
        """Return the autocorrelations' squared error relative to independence, and its gradient."""
        mass, onward = self.marginal.zero_mass, self.through / self.left
        powers = [mass * np.eye(self.after.size) + (1 - mass) * onward @ coupling]
        # Row k leads to lag k + 1; the rows double with each power.
        rows = (self.before @ coupling)[None]
        while len(rows) < self.lags.max():
            rows = np.vstack([rows, rows @ powers[-1]])
            powers.append(powers[-1] @ powers[-1])
        errors = self.factor * rows[self.lags - 1] @ self.after - self.target
        norm = self.target @ self.target + 1e-12

        pulls, at_power = np.zeros(rows.shape), np.zeros(powers[0].shape)
        pulls[self.lags - 1] = np.outer(2 * self.factor * errors / norm, self.after)
        for power in powers[-2::-1]:
            early, late = np.split(pulls, 2)
            at_power = power.T @ at_power + at_power @ power.T + rows[: len(late)].T @ late
            pulls = early + late @ power.T
        gradient = np.outer(self.before, pulls[0]) + (1 - mass) * onward.T @ at_power
        return float(errors @ errors / norm), gradient
