"""Find the Gaussian base process that gives a marginal certain autocorrelations (Kriege §4.1).

`correlate` meets prescribed ones, `BaseFit` searches ARMA processes for those of a trace, and
`LagBands` is the quick, linear fit for where many are needed.
"""

import math
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import toeplitz
from scipy.optimize import leastsq, lsq_linear, minimize, nnls

from inputmodels._checks import finite_array, one_of
from inputmodels._messages import option
from inputmodels._types import Floats, Ints
from inputmodels.diagnostics.dependence import Dependence
from inputmodels.fitting.ph_distributions import as_phases, widened
from inputmodels.fitting.result import Fit
from inputmodels.models.arma import ARMA
from inputmodels.models.classical import as_distribution
from inputmodels.models.correlated import (
    ARTA,
    CAPP,
    CHEP,
    Correlated,
    CorrelationMap,
    correlation_map,
)
from inputmodels.models.model import replaced
from inputmodels.models.stationary import Stationary
from queues.shared.kernels import kernel

CLOSE = 0.002
"""A compact base may stand in for a long list of autocorrelations that it meets this closely."""
MOST_EXACT = 1000


def correlate(marginal: Any, acf: ArrayLike, *, family: str | None = None) -> Correlated:
    """Build a process with the distribution `marginal` and the autocorrelations `acf`.

    Parameters
    ----------
    marginal : model, Fit or frozen SciPy distribution
    acf : float or array-like
        The autocorrelation at lags 1, 2, and so on. Later lags die away as those of an
        autoregression do. Up to 100 lags are met exactly, and more to within 0.002.
    family : {"arta", "chep", "capp"}, optional
        The construction. By default it is the first of these that can reach `acf`. ARTA has the
        widest range, so a study that varies the correlation stays with one construction.

    Returns
    -------
    ARTA, CHEP or CAPP

    Raises
    ------
    ValueError
        If `acf` cannot be reached. The message gives the attainable range.

    References
    ----------
    Kriege and Buchholz (2011), "Correlated phase-type distributed random numbers as input models
    for simulations", Performance Evaluation 68(11), 1247–1260.

    Examples
    --------
    >>> import inputmodels as im
    >>> process = im.correlate(im.match_moments([1.0, 5.0]), [0.3, 0.2])
    >>> process.acf([1, 2]).round(3)
    array([0.3, 0.2])
    """
    marginal = as_distribution(marginal.model if isinstance(marginal, Fit) else marginal)
    target = finite_array("acf", np.atleast_1d(acf))
    if not target.size:
        raise ValueError("acf is empty; give the autocorrelation at lag 1 at least.")
    families = ("arta", "chep", "capp")
    refusals = []
    for name in families if family is None else [one_of("family", family, families)]:
        try:
            plain = _construction(name, marginal, target)
            return replaced(plain, base=_exact_base(plain, target))
        except ValueError as refusal:
            refusals.append(refusal)
    raise refusals[0]


def _construction(name: str, marginal: Stationary, acf: Floats) -> Correlated:
    if name == "arta":
        return ARTA(marginal, ARMA())
    plain = (CHEP if name == "chep" else CAPP)(as_phases(marginal), ARMA())
    low, high = plain.acf_range
    if name == "chep" or (low < acf.min() and acf.max() < high):
        return plain
    return CAPP(widened(plain.marginal, acf.min(), acf.max()) or plain.marginal, ARMA())


def _exact_base(plain: Correlated, acf: Floats) -> ARMA:
    if not acf.any():
        return ARMA()
    mapping = correlation_map(plain)
    if acf.size > SINGLE_LAGS and mapping.range[1] > 0:
        base = BaseFit(acf, mapping, np.inf, slow=True).best()
        if np.abs(mapping(base.acf(np.arange(1, acf.size + 1))) - acf).max() <= CLOSE:
            return base
    wanted = mapping.inverse(acf[:MOST_EXACT])
    ar, partials = yule_walker(wanted)
    if ar.size == acf.size:
        return ARMA(ar)
    if ar.size == MOST_EXACT:
        raise ValueError(
            f"No compact base process has these {acf.size:,} autocorrelations. Give at most "
            f"{MOST_EXACT:,}, or a smoother sequence."
        )
    k = ar.size
    low, high = mapping(ar @ wanted[:k][::-1] + np.prod(1 - partials**2) * np.array([-1, 1]))
    raise ValueError(
        f"An autocorrelation of {acf[k]:g} at lag {k + 1} is out of reach: for this marginal"
        f"{', after the lags before it,' if k else ''} the attainable range of "
        f"{type(plain).__name__} is {low:.3f} to {high:.3f}. Choose a value strictly inside it"
        + (", and leave out lag 0." if acf[0] == 1 else ".")
    )


Order = tuple[int, int]

SINGLE_LAGS = 100
"""Lags up to this one are fitted one by one, and later ones as means over growing bands."""
ORDERS = ((0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (2, 1), (2, 2), (3, 2), (4, 3), (6, 4), (12, 0))
SMALL_ORDER, PROMISE = 4, 20
"""An order with more coefficients seldom wins. It is fitted in full only if it would do so with
this many times the gain of its first three steps."""
FINEST = 0.004
"""Errors in an autocorrelation much below this are not worth a parameter, on any trace."""


class _Trial(NamedTuple):
    """A trial has `p` parameters of the autoregression, then those of the moving average."""

    p: int
    parameters: Floats
    cost: float


class BaseFit:
    """This searches for a base whose autocorrelation, sent through `mapping`, is close to `acf`.

    Parameters
    ----------
    acf : array
        The target, from lag 1.
    mapping : CorrelationMap
    count : float
        The length of the trace, which says how much of `acf` is noise; infinite if it is exact.
    slow : bool
        Whether to add AR(1) terms to the short-range ARMA part.
    relative : bool
        Minimise the paper's Eq. 10 rather than the error in the output's autocorrelation.
    noise : array, optional
        The standard error of each of the first lags. By default all count the same.
    """

    def __init__(
        self,
        acf: Floats,
        mapping: CorrelationMap,
        count: float,
        slow: bool,
        relative: bool = False,
        noise: Floats | None = None,
    ) -> None:
        lags = acf.size
        growing = np.geomspace(SINGLE_LAGS + 1, lags + 1, max(int(5 * np.log(lags / 100)), 0) + 2)
        edges = np.append(np.arange(1, SINGLE_LAGS + 2), growing.round()).astype(np.int64)
        self.edges = np.unique(np.minimum(edges, lags + 1))
        widths = np.diff(self.edges)
        self.mapping, self.relative = mapping, relative
        self.target = np.add.reduceat(acf, self.edges[:-1] - 1) / widths
        self.wanted = mapping.inverse(self.target)
        self.penalty = np.log(min(count, 1e4))

        # Noise falls with a band's width, but a wide band is still only known to a few per cent.
        floor = max(count**-0.5, FINEST)
        errors = np.hypot(floor / np.sqrt(widths), 0.03 * self.target * (widths > 1))
        if noise is not None:
            # Errors at later lags are mostly the first lags' own, carried on; counted in full,
            # they would outvote the lags that matter most.
            first = np.arange(1, noise.size + 1)
            errors[: noise.size] = np.maximum(noise, floor) / (1 + 9 / first**3)
        self.weights = (1 if np.isfinite(count) else 30) / errors
        slopes = np.abs(mapping(self.wanted)) / np.maximum(np.abs(self.wanted), 1e-300)
        self._base_weights = self.weights * slopes
        if relative:
            if (zero := np.abs(self.wanted) < 1e-12).any():
                raise ValueError(
                    f"The autocorrelation at lag {self.edges[np.argmax(zero)]} is zero, where the "
                    "relative objective is undefined. Use " + option("objective", "absolute") + "."
                )
            self.weights = self._base_weights = 10 / np.abs(self.wanted)

        longest = min(4.0 * lags, max(count / 8, lags))
        self.constants = longest / 2.0 ** np.arange(int(np.log2(longest)) if slow else 0)
        self._terms = _ar1_band_means(self.edges, self.constants)
        # A trace is centred on its own mean, which hides this much of a slow term from it.
        spans = self.constants / count
        self._terms -= 2 * spans * (1 - spans)

    def best(self, orders: list[Order] | None = None) -> ARMA:
        """Return the best base of `orders`, or by default of `ORDERS` with a penalty for size."""
        trials: list[_Trial] = []
        defaults = [order for order in ORDERS if sum(order) <= max(self.target.size / 2, 1)]
        penalty, least = 0.0 if orders else self.penalty, math.inf
        penalised = partial(self._penalised, penalty=penalty)
        for p, q in orders or defaults:
            # The defaults grow, and none can win once its penalty alone is more than the best cost.
            if penalty * (p + q) > least:
                break
            trials.append(self._least_squares(p, q, trials, math.inf if orders else least))
            least = min(least, penalised(trials[-1]))
        trial = min(trials, key=penalised)
        if not orders:
            # A spike, as from a repeating pattern, takes an autoregression that reaches its lag.
            errors = self._errors(trial.parameters, trial.p)[: min(self.target.size, SINGLE_LAGS)]
            lag = int(np.abs(errors).argmax()) + 1
            trial = min(trial, self._trial(self._starts(lag, 0)[0], lag), key=penalised)
        trial = self._simplex(trial)
        shares = self._base(trial.parameters, trial.p)[1]
        return ARMA(
            autoregression(trial.parameters[: trial.p], 0)[0],
            trial.parameters[trial.p :],
            time_constants=self.constants[shares > 1e-9][::-1],
            weights=shares[shares > 1e-9][::-1],
        )

    def _penalised(self, trial: _Trial, penalty: float) -> float:
        slow = np.count_nonzero(self._base(trial.parameters, trial.p)[1])
        return trial.cost + penalty * (trial.parameters.size + slow / 2)

    def _base(self, parameters: Floats, p: int) -> tuple[Floats, Floats]:
        """Return the base's autocorrelation with the best weights for the slow terms, and those."""
        short = band_acf(parameters, p, self.edges)
        if not self.constants.size:
            return short, self.constants
        gains = self._terms - short[:, None]
        matrix = gains * self._base_weights[:, None]
        missing = (self.wanted - short) * self._base_weights
        shares = nnls(matrix, missing, maxiter=1000)[0]
        if shares.sum() > 1:
            # A heavy extra row holds the sum at 1.
            heavy = 1e3 * self._base_weights.max()
            matrix = np.vstack([matrix, np.full(shares.size, heavy)])
            shares = nnls(matrix, np.append(missing, heavy), maxiter=1000)[0]
            shares /= shares.sum()
        return short + gains @ shares, shares

    def _errors(self, parameters: Floats, p: int) -> Floats:
        base = self._base(parameters, p)[0]
        errors = base - self.wanted if self.relative else self.mapping(base) - self.target
        # A slight pull towards zero settles the parameters that the target leaves open.
        return np.append(errors * self.weights, 0.01 * parameters)

    def _trial(self, parameters: Floats, p: int) -> _Trial:
        errors = self._errors(parameters, p)
        return _Trial(p, parameters, float(errors @ errors))

    def _least_squares(self, p: int, q: int, earlier: list[_Trial], rival: float) -> _Trial:
        """Fit one order. A large one ends early if it will not reach the `rival`'s cost."""
        if not p + q:
            return self._trial(np.zeros(0), 0)
        starts = self._starts(p, q)
        smaller = [t for t in earlier if t.p <= p and t.parameters.size - t.p <= q]
        if smaller:
            own, given = min(smaller, key=lambda trial: trial.cost)[:2]
            padded = [given[:own], np.zeros(p - own), given[own:], np.zeros(q + own - given.size)]
            starts.append(np.concatenate(padded))
        if self.constants.size:
            # With slow terms to do the hard part, the best-looking start is enough.
            starts = [min(starts, key=lambda start: self._trial(start, p).cost)]
            if p + q > SMALL_ORDER and rival < math.inf:
                early = self._descended(starts[0], p, 3)
                gain = self._trial(starts[0], p).cost - early.cost
                if self._penalised(early, self.penalty) - PROMISE * gain > rival:
                    return early
        ends = (self._descended(start, p, 20 if self.constants.size else 150) for start in starts)
        return min(ends, key=lambda trial: trial.cost)

    def _descended(self, start: Floats, p: int, steps: int) -> _Trial:
        # The shift keeps MINPACK's relative steps from vanishing at zero.
        end = leastsq(
            lambda x: self._errors(x - 10, p),
            start + 10,
            full_output=True,
            maxfev=steps * (start.size + 1),
            ftol=1e-6,
            factor=0.1,
        )[0]
        return self._trial(end - 10, p)

    @cached_property
    def _long_autoregression(self) -> tuple[Floats, Floats, Floats]:
        """Shrink the first lags until a process can have them, and solve Yule–Walker for them."""
        first = self.wanted[:SINGLE_LAGS]
        for shrink in 0.95 ** np.arange(200):
            long, partials = yule_walker(shrink * first)
            if long.size == first.size and np.prod(1 - partials**2) > 1e-4:
                break
        return shrink * first, long, partials

    def _starts(self, p: int, q: int) -> list[Floats]:
        """Return Yule–Walker's estimate, and Hannan and Rissanen's from a long autoregression."""
        first, long, partials = self._long_autoregression
        plain = np.zeros(p + q)
        plain[: min(p, partials.size)] = np.arctanh(partials[:p].clip(-0.99, 0.99))
        if not q or first.size < p + q:
            return [plain]
        acf = np.append(1.0, first)
        noise = 1 - long @ acf[1:]
        response = np.ones(q + 1)
        for k in range(1, q + 1):
            response[k] = long[:k] @ response[:k][::-1]
        # The covariances of past values and past noise, with each other and with the present.
        cross = noise * np.triu(response[np.maximum(np.arange(q) - np.arange(p)[:, None], 0)])
        matrix = np.block([[toeplitz(acf[:p]), cross], [cross.T, noise * np.eye(q)]])
        solved = np.linalg.lstsq(matrix, np.append(acf[1 : p + 1], noise * response[1:]), None)[0]
        return [plain, np.append(free_parameters(solved[:p]), solved[p:])]

    def _simplex(self, trial: _Trial) -> _Trial:
        """Polish by Nelder–Mead, which is not stopped by kinks where a slow term enters."""
        size = trial.parameters.size
        if not size:
            return trial
        simplex = trial.parameters + 0.01 * np.eye(size + 1, size, -1)
        options = {"initial_simplex": simplex, "maxfev": 40 * min(size, 20), "adaptive": size > 1}
        result = minimize(
            lambda x: self._trial(x, trial.p).cost,
            trial.parameters,
            method="Nelder-Mead",
            options=options | {"fatol": 1e-3},
        )
        return _Trial(trial.p, result.x, result.fun)


LIMIT = 0.99995
"""Partial autocorrelations are this times a tanh, so that every trial is stationary."""


def yule_walker(acf: Floats) -> tuple[Floats, Floats]:
    """Return the coefficients and partial autocorrelations of the AR process with these lags.

    They stop short of the first lag that no process can have, given the lags before it.
    """
    # Levinson's recursion. statsmodels has it, but takes a second to import.
    ar, partials, error = np.zeros(0), [], 1.0
    for k in range(acf.size):
        partial = (acf[k] - ar @ acf[:k][::-1]) / error
        if not abs(partial) < 1 - 1e-9:
            break
        ar, error = np.append(ar - partial * ar[::-1], partial), error * (1 - partial**2)
        partials.append(partial)
    return ar, np.array(partials)


def free_parameters(ar: Floats) -> Floats:
    """Invert `autoregression`, mirroring any pole outside the unit circle to the inside."""
    poles = np.roots(np.append(1.0, -ar)).astype(complex)
    sizes = np.maximum(np.abs(poles), 1e-12)
    ar = -np.atleast_1d(np.poly(poles * np.minimum(np.minimum(sizes, 1 / sizes), 0.999) / sizes))
    ar, partials = ar.real[1:], []
    while ar.size:
        partials.append(partial := np.clip(ar[-1], -0.999, 0.999))
        ar = (ar[:-1] + partial * ar[-2::-1]) / (1 - partial**2)
    return np.arctanh(np.array(partials[::-1]) / LIMIT)


@kernel(cost=lambda free, lags: 5 + free.size * (free.size + lags))
def autoregression(free: Floats, lags: int) -> tuple[Floats, Floats]:
    """Return the AR coefficients for unbounded parameters, and their autocorrelation from lag 0."""
    p = free.size
    ar, before, acf = np.zeros(p), np.zeros(p), np.zeros(max(lags, p) + 1)
    acf[0] = error = 1.0
    for k in range(acf.size - 1):
        for i in range(min(k, p)):
            acf[k + 1] += ar[i] * acf[k - i]
        if k < p:
            partial = LIMIT * math.tanh(free[k])
            acf[k + 1] += partial * error
            error *= 1 - partial * partial
            for i in range(k):
                before[i] = ar[i]
            for i in range(k):
                ar[i] -= partial * before[k - 1 - i]
            ar[k] = partial
    return ar, acf


def _band_cost(parameters: Floats, p: int, edges: Ints) -> float:
    q = parameters.size - p
    return 10 + ((q + 1) ** 2 * (max(p, q) + 3) + (p + 3) * (int(edges[-1]) + parameters.size)) / 3


@kernel(cost=_band_cost)
def band_acf(parameters: Floats, p: int, edges: Ints) -> Floats:
    """Return an ARMA's mean autocorrelation between each two `edges`, which start at lag 1.

    `parameters` holds `p` for `autoregression`, then the moving-average coefficients.
    For 100 lags of an ARMA(2, 2), this takes 5 µs and statsmodels' `arma_acf` 280.
    """
    q = parameters.size - p
    known = max(p, q)
    ar, own = autoregression(parameters[:p], known + q)
    acf, bulk = np.zeros(max(edges[-1], known + 1)), 0.0
    for i in range(q + 1):
        for j in range(q + 1):
            product = (parameters[p + i - 1] if i else 1.0) * (parameters[p + j - 1] if j else 1.0)
            bulk += abs(product)
            for lag in range(known + 1):
                acf[lag] += product * own[abs(lag + i - j)]
    means = np.zeros(edges.size - 1)
    # Where poles and zeros cancel too many digits, give a value that no optimiser wants.
    if not acf[0] > 1e-9 * bulk:
        return means - 1
    for band in range(means.size):
        size = 0.0
        for lag in range(edges[band], edges[band + 1]):
            if lag > known:
                for i in range(p):
                    acf[lag] += ar[i] * acf[lag - 1 - i]
            means[band] += acf[lag]
            size += abs(acf[lag])
        means[band] /= acf[0] * (edges[band + 1] - edges[band])
        if edges[band + 1] - edges[band] > p and edges[band] > known and size < 1e-12 * acf[0]:
            break
    return means


class LagBands:
    """This fits a sum of AR(1) terms in one linear step, to lags in geometrically growing bands.

    A band is weighted by the root of its width, as its noise falls so, but no further than a
    twentieth of a long memory's own value, which one series cannot pin down better.
    """

    def __init__(self, lags: int, count: int) -> None:
        self.edges = np.unique(np.geomspace(1, lags + 1, 3 * lags.bit_length() + 2).round())
        self.widths, self.count = np.diff(self.edges), count
        self.constants = 3.0 ** np.arange(int(np.log(lags) / np.log(3)) + 2) / 1.5
        self.terms = _ar1_band_means(self.edges, self.constants)

    def means(self, correlations: Floats) -> Floats:
        """Return the mean in each band of correlations that start at lag 1."""
        return np.add.reduceat(correlations, self.edges[:-1].astype(np.int64) - 1) / self.widths

    def weights(self, target: Floats) -> Floats:
        """Return the share of the variance in each term, for the band means `target`."""
        precision = self._precision(target)
        shares = nnls(self.terms * precision[:, None], target * precision, maxiter=1000)[0]
        return shares / max(shares.sum(), 1)

    def base(self, target: Floats) -> ARMA:
        """Return the Gaussian process that comes closest to the band means `target`."""
        shares = self.weights(target)
        return ARMA(time_constants=self.constants[shares > 0], weights=shares[shares > 0])

    def link(self, first: Floats, second: Floats, at_once: float, target: Floats) -> Floats:
        """Return the correlation of two series' noises, and of each pair of their weighted terms.

        `at_once` is the cross-correlation at lag 0, and `target` its band means on either side.
        """
        reach = np.sqrt(first * second)
        precision, used = self._precision(target), reach > 1e-9
        link = np.zeros(reach.size)
        if used.any():
            matrix = (self.terms * reach * precision[:, None])[:, used]
            link[used] = lsq_linear(matrix, target * precision, (-1, 1)).x
        noise = np.sqrt(max((1 - first.sum()) * (1 - second.sum()), 1e-9))
        return np.append((at_once - link @ reach) / noise, link).clip(-1, 1)

    def _precision(self, target: Floats) -> Floats:
        return 1 / np.hypot((self.count * self.widths) ** -0.5, 0.05 * target + 1e-3)


def _ar1_band_means(edges: np.ndarray, constants: Floats) -> Floats:
    """Return the mean autocorrelation between each two `edges`, for each AR(1) time constant."""
    decays = np.exp(-edges[:, None] / constants)
    return np.diff(decays, axis=0) / np.expm1(-1 / constants) / np.diff(edges)[:, None]


def arta_over(
    marginal: Stationary, series: Dependence, scores: bool, lags: int | None = None
) -> Stationary:
    """Give `marginal` the autocorrelation of a series, or of its normal `scores`, up to `lags`."""
    if not (lags := series.horizon_up_to(lags) if lags else series.horizon):
        return marginal
    bands = LagBands(lags, series.count)
    mapping = series.score_map if scores else correlation_map(ARTA(marginal, ARMA()))
    base = bands.base(mapping.inverse(bands.means(series.acf(lags, scores=scores))))
    return marginal if base.independent else ARTA(marginal, base)
