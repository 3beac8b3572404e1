"""The canonical form of acyclic phase-type distributions (Cumani's CF1).

It is one chain of phases with ascending rates. A value enters phase i with probability
`entry[i]` and runs to the end, so n states give n elementary series, already sorted by mean.

Everything here rests on one identity. For rates a < b, an Exp(a) phase is an Exp(b) phase,
followed with probability 1 - a/b by a fresh Exp(a) phase. It only mixes, and never
subtracts, so the result stays accurate however much the rates differ.
"""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from inputmodels._types import Floats


def canonical_form(alpha: Floats, generator: Floats) -> tuple[Floats, Floats]:
    """The entry probabilities and the rates of the same distribution in canonical form."""
    jumps = jump_probabilities(generator)
    # Column i is the time to absorption from state i, as a mixture of the sums of the 0, 1,
    # 2, ... fastest phases seen so far.
    mixtures, rates = np.zeros((1, alpha.size)), np.zeros(0)
    for state in absorption_order(generator):
        rate = -generator[state, state]
        after = mixtures @ jumps[state]
        after[0] += max(1 - jumps[state].sum(), 0.0)
        own = _followed_by(after, rates, rate)
        mixtures, rates = _in_longer_chain(mixtures, rates, rate)
        mixtures[:, state] = own
    entry = (mixtures @ alpha)[:0:-1]
    return entry / entry.sum(), rates[::-1].copy()


def with_phase(entry: Floats, rates: Floats, rate: float) -> tuple[Floats, Floats]:
    """The same canonical distribution with one more phase, and so one more elementary series."""
    mixture, longer = _in_longer_chain(np.append(entry, 0.0)[::-1, None], rates[::-1], rate)
    return mixture[:0:-1, 0].copy(), longer[::-1].copy()


def chain_generator(rates: Floats) -> Floats:
    """The generator of phases that are passed in order."""
    return np.diag(rates[:-1], 1) - np.diag(rates)


def jump_probabilities(generator: Floats) -> Floats:
    """The probability of each next state; what a row lacks of 1 is absorption."""
    return (generator - np.diag(np.diag(generator))) / -np.diag(generator)[:, None]


def absorption_order(generator: Floats) -> list[int]:
    """The states, each after all that it can lead to."""
    successors = {i: np.flatnonzero(row > 0).tolist() for i, row in enumerate(generator)}
    try:
        return list(TopologicalSorter(successors).static_order())
    except CycleError as error:
        raise ValueError(
            f"The phase-type distribution must be acyclic, but states {error.args[1]} form a "
            'cycle. Fit it with structure="acyclic", or use ARTA, which takes any marginal.'
        ) from None


def _in_longer_chain(mixtures: Floats, rates: Floats, rate: float) -> tuple[Floats, Floats]:
    """Mixtures over the chain of descending `rates`, rewritten for the chain with `rate` in it."""
    stays = np.append(1.0, np.minimum(rates / rate, 1.0))[:, None]
    longer = np.vstack([mixtures * stays, np.zeros(mixtures.shape[1])])
    longer[1:] += mixtures * (1 - stays)
    return longer, np.insert(rates, np.count_nonzero(rates >= rate), rate)


def _followed_by(mixture: Floats, rates: Floats, rate: float) -> Floats:
    """A mixture over `rates` plus one phase of `rate`, as a mixture over the longer chain."""
    result = np.append(0.0, mixture)
    for k in range(np.count_nonzero(rates >= rate)):
        passed_on = result[k + 1] * (1 - rate / rates[k])
        result[k + 1] *= rate / rates[k]
        result[k + 2] += passed_on
    return result
