"""This module selects a model, and assesses the one that was selected or given."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from inputmodels._messages import kind_of, message_of
from inputmodels._progress import Advance, progress
from inputmodels._threads import in_threads
from inputmodels.exceptions import VerdictWarning, issue
from inputmodels.fitting.bootstrap import failure_reason
from inputmodels.fitting.estimators import Estimator, Key
from inputmodels.selection.grade import Evidence, Grade, grade
from inputmodels.selection.protocol import Problem, Ranking
from inputmodels.selection.result import Assessment, Candidate
from inputmodels.traces.arrivals import OUTLYING_TIME


class _Trial(NamedTuple):
    """A trial holds one candidate with its test and its grade, and the others in their order."""

    chosen: Candidate
    others: list[Candidate]
    evidence: Evidence
    grade: Grade


def select(problem: Problem) -> Assessment:
    """Choose among the candidates, and grade the winner."""
    ranked, preferred = choose(problem)
    trials = (_trial(problem, chosen, ranked) for chosen in preferred)
    best = next(trials)
    # The runners-up are tested only if the first choice is poor, and only until one is not.
    if best.grade.name == "poor":
        best = next((trial for trial in trials if trial.grade.name != "poor"), best)
    return _assessment(problem, best)


def choose(problem: Problem) -> Ranking:
    """Fit and score every candidate, give the best ones more runs, and rank them."""
    estimators = list(problem.estimators())
    # Each fit is one step, and the contenders' further runs are reckoned at half as much again.
    with progress("Fitting and comparing models", 1.5 * len(estimators)) as advance:
        scored, failed = _fit_and_score(problem, estimators, advance)
        for position, runs in problem.contenders(scored):
            scored[position] = problem.score(scored[position], runs)
            advance(0.5)
        scored += list(problem.tuned(scored))
    ranked, preferred = problem.prefer(scored)
    return Ranking([*ranked, *failed], preferred)


def assess(problem: Problem) -> Assessment:
    """Assess the model that the user gave, as `select` does the one that it recommends."""
    return _assessment(problem, _trial(problem, problem.given(), []))


def _fit_and_score(
    problem: Problem, estimators: list[Estimator], advance: Advance
) -> tuple[list[Candidate], list[Candidate]]:
    """Return the candidates with their first scores, and those that failed, with the reason."""

    def attempt(key: Key, name: str, step: Callable[[], Candidate]) -> Candidate:
        try:
            return step()
        # One family's failure must not cost the user the others.
        except Exception as error:
            return problem.candidate_type(name, reason=failure_reason(error), key=key)

    def fitted(one: Estimator) -> Candidate:
        advance(1)
        if one.objection:
            return problem.candidate_type(one.label, reason=one.objection, key=one.key)
        return attempt(one.key, one.label, lambda: problem.estimate(one))

    def scored(given: Estimator | Candidate) -> Candidate:
        one = fitted(given) if isinstance(given, Estimator) else given
        step = partial(problem.score, one, problem.first_runs)
        return attempt(one.key, one.name, step) if one.model else one

    # With long data, other cores make the threaded fits, and score one model as the next is fitted.
    order = sorted(range(len(estimators)), key=lambda k: not estimators[k].threaded)
    pieces = (one if one.threaded else fitted(one) for one in map(estimators.__getitem__, order))
    found = dict(zip(order, in_threads(scored, pieces, problem.parallel), strict=True))
    distinct: dict[Hashable, Candidate] = {}
    for _, one in sorted(found.items()):
        distinct.setdefault(problem.identity(one), one)
    failed = [one for one in distinct.values() if not one.model]
    if len(failed) == len(distinct):
        # One mistyped date fails every model, and is a better reason than any of theirs.
        outlying = [text for text in problem.data.warnings if kind_of(text) == OUTLYING_TIME]
        raise ValueError("No model could be fitted. " + [*outlying, failed[0].reason][0])
    return [one for one in distinct.values() if one.model], failed


def _trial(problem: Problem, chosen: Candidate, candidates: Sequence[Candidate]) -> _Trial:
    """Grade a candidate on fresh runs, since the winner of noisy comparisons was partly lucky."""
    others = [one for one in candidates if one.comparison is not chosen.comparison]
    evidence = problem.test(chosen, others)
    return _Trial(chosen, others, evidence, grade(evidence))


def _assessment(problem: Problem, trial: _Trial) -> Assessment:
    """Assemble the result, and issue its warnings."""
    chosen, others, evidence, (name, verdict, error, objection) = trial
    notes, warnings, own_fields = problem.comment(chosen, evidence)
    warnings = [*warnings, *([VerdictWarning(verdict)] if name == "poor" else [])]
    issue(warnings)
    chosen = replace(chosen, comparison=chosen.comparison or evidence.comparison)
    return problem.result_type(
        candidates=tuple(replace(one, folds=None) for one in (chosen, *others)),
        comparison=evidence.comparison,
        verdict=verdict,
        reproduces=name != "poor",
        notes=tuple(notes),
        warnings=(*problem.data.warnings, *map(message_of, warnings)),
        _beside=problem.simulator,
        grade=name,
        graded_error=error,
        objection=objection,
        **own_fields,
    )
