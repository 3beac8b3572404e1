"""The wait in a solved chain: the rest of one service, then the whole of each one queued."""

import math

import numpy as np

from queues._chains import Chain

# Euler inversion aliases a share exp(-_DAMPING) of the tail, and magnifies rounding by the
# root of its reciprocal. That leaves about 1e-11, so finer tails are refused.
_DAMPING = 20.0
_FINEST_TAIL = 1e-9
_AVERAGED = 15
_BINOMIAL = np.array([math.comb(_AVERAGED, k) for k in range(_AVERAGED + 1)]) / 2**_AVERAGED


def admitted_rate(chain: Chain) -> float:
    return float(chain.idle @ chain.arrivals.rates + chain.found_sums[0].sum())


def wait_moments(chain: Chain) -> tuple[float, float]:
    """The first two moments of an admitted customer's wait."""
    rest, rest_squared = chain.service.remaining_moments()
    mean = chain.service.alpha @ rest
    variance = chain.service.alpha @ rest_squared - mean**2
    found, queued, queued_squared = chain.found_sums / admitted_rate(chain)
    first = found @ rest + queued.sum() * mean
    second = (
        found @ rest_squared
        + queued @ (2 * mean * rest + variance)
        + queued_squared.sum() * mean**2
    )
    return float(first), float(second)


def wait_quantile(chain: Chain, share: float) -> float:
    """The least wait that `share` of the admitted customers do not exceed."""
    from scipy.optimize import brentq

    tail = 1 - share
    if wait_tail(chain, 0.0) <= tail or share == 0:
        return 0.0
    if tail == 0:
        return math.inf
    if tail < _FINEST_TAIL:
        raise ValueError(f"q has {share}, beyond the solver's precision; stay below 1 - 1e-9.")
    bound = math.sqrt(wait_moments(chain)[1] / tail)  # Markov's inequality
    return brentq(lambda t: wait_tail(chain, t) - tail, 0, bound, xtol=1e-14 * bound, rtol=1e-10)


def wait_tail(chain: Chain, time: float) -> float:
    """P(wait > time), by Abate and Whitt's Euler inversion of its Laplace transform.

    Unlike uniformisation, its cost does not grow with the spread of the service rates.
    """
    service, waiting = chain.service, chain.found_sums[0].sum()
    if time == 0:
        return float(waiting / admitted_rate(chain))
    # The sharpest possible feature is an Erlang of this order, 1 / sqrt(order) wide. Without a
    # capacity the levels fall off geometrically, which has smoothed it away by the hundredth.
    fastest = -service.generator.diagonal().min()
    order = min(time * fastest, len(service.alpha) * (chain.capacity or 100))
    k = np.arange(40 + _AVERAGED + int(3 * math.sqrt(order)))
    s = (_DAMPING / 2 + 1j * np.pi * k) / time

    shifted = s[:, None, None] * np.eye(len(service.alpha)) - service.generator
    rest = np.linalg.solve(shifted, service.exits[None, :, None])[..., 0]
    delayed = (chain.found_transform(rest @ service.alpha) * rest).sum(axis=1)
    terms = (-1.0) ** k * ((waiting - delayed) / s).real
    partial_sums = np.cumsum(terms) - terms[0] / 2
    total = partial_sums[-len(_BINOMIAL) :] @ _BINOMIAL
    return float(math.exp(_DAMPING / 2) / time * total / admitted_rate(chain))
