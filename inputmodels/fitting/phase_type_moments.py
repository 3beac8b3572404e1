"""Acyclic phase-type distributions with given moments (Buchholz and Kriege 2009)."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares
from scipy.special import softmax

from inputmodels._types import Floats

MATCHED = 1e-7
"""A relative error in every moment that ends the search."""
STARTS = 12


def closest_chain(
    moments: Floats, entry: Floats, rates: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The chain whose first moments are closest in their logarithms; the first is about 1.

    Many chains match a few moments. The search therefore begins at the given one, with a tie to
    it that is loosened step by step, and turns to random starts only if that fails.
    """
    best, least = np.empty(0), np.inf
    for anchor in _starts(moments, entry, rates, rng):
        x = anchor
        for tie in (1e-2, 1e-4, 1e-7):
            x = least_squares(
                _residuals, x, _jacobian, method="lm", max_nfev=300, args=(moments, anchor, tie)
            ).x
        errors = _residuals(x, moments, anchor, 0.0)
        if errors @ errors < 0.99 * least:
            best, least = x, errors @ errors
        if least < MATCHED**2:
            break
    entries, means = _unpacked(best)
    return entries, 1 / means


def _starts(
    moments: Floats, entry: Floats, rates: Floats, rng: np.random.Generator
) -> Iterator[Floats]:
    """The logarithms of the entry probabilities, and then those of the phases' means."""
    yield np.log(np.append(np.maximum(entry, 1e-6), 1 / rates))
    # The ratio of the last two moments tells of the slowest phase.
    slowest = moments[-1] / moments[-2] / moments.size if moments.size > 1 else 1.0
    for _ in range(STARTS - 1):
        means = np.geomspace(slowest, min(slowest, 1) / rates.size, rates.size)
        means *= np.exp(rng.normal(0, 0.3, rates.size))
        yield np.append(-rng.uniform(0, 2) * np.log(means), np.log(means))


def _unpacked(x: Floats) -> tuple[Floats, Floats]:
    weights, logs = np.split(x, 2)
    return softmax(weights), np.exp(np.clip(logs, -20, 20))


def _log_moments(x: Floats, count: int) -> tuple[Floats, Floats]:
    """The logarithms of the first `count` moments, and their derivatives."""
    entry, means = _unpacked(x)
    n = entry.size
    # The moments of the time left from each phase, kept to a sum of 1 over the entries.
    remaining, slopes, log = np.ones(n), np.zeros((n, n)), 0.0
    logs, jacobian = np.empty(count), np.empty((count, 2 * n))
    onward = np.triu(np.tile(means, (n, 1)))
    for k in range(count):
        remaining, slopes = onward @ remaining, onward @ slopes + onward * remaining
        moment = entry @ remaining
        remaining, slopes, log = remaining / moment, slopes / moment, log + np.log((k + 1) * moment)
        logs[k], jacobian[k] = log, np.append(entry * (remaining - 1), entry @ slopes)
    return logs, jacobian


def _weights(count: int) -> Floats:
    """The mean counts for more, since the fit is rescaled to it afterwards."""
    return np.append(100.0, np.ones(count - 1))


def _residuals(x: Floats, moments: Floats, anchor: Floats, tie: float) -> Floats:
    errors = _log_moments(x, moments.size)[0] - np.log(moments)
    return np.append(_weights(moments.size) * errors, tie * (x - anchor))


def _jacobian(x: Floats, moments: Floats, anchor: Floats, tie: float) -> Floats:
    slopes = _weights(moments.size)[:, None] * _log_moments(x, moments.size)[1]
    return np.vstack([slopes, tie * np.eye(x.size)])
