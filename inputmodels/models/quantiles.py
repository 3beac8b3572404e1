"""Quantiles of a distribution on (0, inf) that has no closed form for them."""

from collections.abc import Callable

import numpy as np

from inputmodels._types import Floats

Function = Callable[[Floats], Floats]


def invert(
    cdf: Function, sf: Function, logpdf: Function, mean: float, below: Floats, above: Floats
) -> Floats:
    """The x with cdf(x) = below and sf(x) = above, solved on whichever is the smaller."""
    result = np.where(below > 0, np.inf, 0.0)
    left = (below > 0) & (below <= above)
    right = (above > 0) & (above < below)
    with np.errstate(all="ignore"):
        result[left] = _solve(cdf, logpdf, mean, below[left], 1)
        result[right] = _solve(sf, logpdf, mean, above[right], -1)
    return result


def _solve(tail: Function, logpdf: Function, mean: float, targets: Floats, sign: int) -> Floats:
    """Newton's method on log tail against log x, kept inside a shrinking bracket.

    `sign` is 1 where the tail probability rises with x, and -1 where it falls.
    """
    if not targets.size:
        return targets
    goal = sign * np.log(targets)

    def level(u: Floats) -> Floats:
        return sign * np.log(tail(np.exp(u)))

    ends = np.log(mean) + np.array([-1.0, 1.0])
    for step in 2.0 ** np.arange(10):
        first, last = level(ends)
        ends = np.clip(
            ends + step * np.array([-1 * (first > goal.min()), last < goal.max()]), -740, 705
        )
    grid = np.linspace(ends[0], ends[1], 32 + min(targets.size, 480))
    cell = np.searchsorted(np.maximum.accumulate(level(grid)), goal).clip(1, grid.size - 1)
    low, high = grid[cell - 1], grid[cell]

    result = (low + high) / 2
    active = np.arange(targets.size)
    for _ in range(100):
        u = result[active]
        reached = level(u)
        error = reached - goal[active]
        low, high = np.where(error < 0, u, low), np.where(error < 0, high, u)
        newton = u - error / np.exp(u + logpdf(np.exp(u)) - sign * reached)
        result[active] = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2)
        moving = np.abs(result[active] - u) > 1e-12
        active, low, high = active[moving], low[moving], high[moving]
        if not active.size:
            break
    return np.exp(result)
