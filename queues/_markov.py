"""Linear algebra on Markov chains that never subtracts, and so survives very unequal rates."""

import numpy as np

from queues._types import Floats


def stationary(rates: Floats) -> Floats:
    """The stationary vector of a generator with one closed class; its diagonal is not read.

    This is the elimination of Grassmann, Taksar and Heyman.
    """
    work, last = rates.copy(), len(rates) - 1
    for state in range(last):
        later = slice(state + 1, None)
        outflow = work[state, later].sum()
        if outflow <= 0:  # The later states are transient.
            last = state
            break
        work[later, state] /= outflow
        work[later, later] += np.outer(work[later, state], work[state, later])
    weights = np.zeros(len(rates))
    weights[last] = 1.0
    for state in reversed(range(last)):
        weights[state] = weights[state + 1 :] @ work[state + 1 :, state]
    return weights / weights.sum()


def sojourns(moves: Floats, exits: Floats) -> Floats:
    """The expected time in each state before an exit, from each state.

    That is `(-T)^-1` for rates and `(I - P)^-1` for probabilities. The diagonal is rebuilt from
    what leaves each state, because `1 - P[i, i]` loses every digit when exits are rare.
    """
    matrix = -moves
    np.fill_diagonal(matrix, 0.0)
    np.fill_diagonal(matrix, exits - matrix.sum(axis=1))
    # The transpose is column-dominant, so LU does not pivot and signs are kept.
    return np.asarray(np.linalg.inv(matrix.T).T, dtype=np.float64)
