"""This module selects a model of one series: of gaps, of service times or of whole numbers."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from inputmodels._checks import same_unit
from inputmodels._messages import advice, message_of, option, subject
from inputmodels._words import with_and
from inputmodels.diagnostics.coarsening import find_batch_period
from inputmodels.exceptions import FileWarning, issue
from inputmodels.families import (
    ALWAYS,
    BURSTY,
    CORRELATED,
    FAMILIES,
    NO_FORMULA,
    PROMISING,
    WHOLE,
    fitting_code,
)
from inputmodels.fitting.bootstrap import Source
from inputmodels.fitting.classical.fit import Bounds, classical_candidates, with_bounds
from inputmodels.fitting.correlated_processes import best_marginal
from inputmodels.fitting.estimators import Estimator, Key, SharedFits
from inputmodels.fitting.observations import Observations
from inputmodels.fitting.result import (
    Fit,
    Refit,
    cautions_of,
    finish,
    observations_of,
    source_of_fit,
    with_refit,
)
from inputmodels.fitting.time_varying.fit import (
    estimate_time_varying,
    level_candidates,
    prepared_arrivals,
)
from inputmodels.fitting.time_varying.profile import (
    Profile,
    ProfileShape,
    before_batching,
    find_profile,
)
from inputmodels.fitting.whole_numbers import WholeNumbers
from inputmodels.models.classical import as_distribution
from inputmodels.models.discrete import Discrete
from inputmodels.models.stationary import Stationary
from inputmodels.models.time_varying import TimeVarying
from inputmodels.models.workloads.workload import Workload
from inputmodels.problems.queue import largest_miss, worst_load
from inputmodels.problems.series_preference import (
    is_distribution,
    recommended,
    runners_up,
    takes_fixed_values,
    with_objections,
)
from inputmodels.problems.series_queue import (
    ModelStatistics,
    Scenario,
    SeriesSimulator,
    follows_clock,
    role_note,
)
from inputmodels.selection import thresholds
from inputmodels.selection.comparison import Comparison, extended
from inputmodels.selection.grade import Evidence, Finding, amount, queue_error_bounds
from inputmodels.selection.protocol import Commentary, Options, Problem, Ranking
from inputmodels.selection.result import Assessment, Candidate
from inputmodels.traces.timeline import period_starts
from inputmodels.traces.trace import Trace

INDEPENDENT_COUNTS = (
    "The model draws them independently. `correlate` makes a correlated one, whose draws are "
    "whole but need int()."
)


class SeriesProblem(Problem):
    """Models of a series are scored in sample, by how near their queue comes to the trace's."""

    simulator: SeriesSimulator

    def __init__(self, data: Any, options: Options) -> None:
        if options.role is None and isinstance(options.model, Discrete):
            options = replace(options, role="count")
        observations = _observed(data, options.role, options.resolution, options.bounds)
        self.options, self.data = options, observations.trace
        scenario = Scenario.of(
            self.data,
            options.role,
            options.servers,
            options.capacity,
            options.load,
            options.patience,
        )
        self.series = PreparedSeries.of(observations, scenario.role, options.seed)
        line = self.series.profile.line if self.series.profile else None
        if options.load is None and line:
            gaps = np.delete(np.diff(line.elapsed), period_starts(self.data)[1:] - 1)
            scenario = scenario.at_usual_delays(gaps)
        elif options.load is None and scenario.clock and not observations.sorted:
            scenario = scenario.at_usual_delays(observations.values)
        self.simulator = SeriesSimulator(observations, scenario, options.seed, line)
        self.parallel = self.long = observations.values.size > thresholds.LONG_SERIES
        self.first_runs = range(thresholds.SCREENING_RUNS if self.long else thresholds.RUNS)

    @classmethod
    def of(cls, data: Any, options: Options) -> Problem:
        return cls(data, options)

    def estimators(self) -> Iterable[Estimator]:
        return self.series.estimators()

    def estimate(self, estimator: Estimator) -> Candidate:
        fit = with_refit(estimator.fit(), self.series.refit(estimator.key))
        statistics = ModelStatistics(fit.model, self.simulator)
        return Candidate(fit.name, fit.model, fit, _statistics=statistics, key=estimator.key)

    def score(self, candidate: Candidate, runs: range) -> Candidate:
        model, simulator = candidate.model, self.simulator
        if not candidate.comparison and self._forgets(model):
            found = simulator.compare(model, runs, thresholds.LONG_SERIES)
            if _is_hopeless(found):
                return replace(candidate, comparison=found)
        found = extended(candidate.comparison, simulator.compare(model, runs))
        return replace(candidate, comparison=found)

    def identity(self, candidate: Candidate) -> Hashable:
        return candidate.model or candidate.key

    def contenders(self, scored: Sequence[Any]) -> Iterator[tuple[int, range]]:
        """Give ever more runs to ever fewer, by successive halving."""
        for places, runs in thresholds.HALVING if self.long else ():
            # Those that the leaders fall behind become leaders in their turn.
            while due := [
                k for k in self._leaders(scored, places) if len(scored[k].comparison.runs) < runs
            ]:
                yield from ((k, range(len(scored[k].comparison.runs), runs)) for k in due)

    def prefer(self, scored: Sequence[Candidate]) -> Ranking:
        judged = with_objections(scored, self.series.data)
        winner = recommended(judged)
        ranked = sorted(judged, key=lambda one: one.queue_error)
        return Ranking(ranked, [winner, *runners_up(winner, judged)])

    def given(self) -> Candidate:
        data = self.series.data
        model, name, fit = given_model(self.options, data)
        if not model.mean() < math.inf:
            raise ValueError("The model has no finite mean, so no queue is stable under it.")
        if self.series.role == "count" and (model.sample(100, rng=0) % 1).any():
            raise ValueError(
                option("role", "count") + " needs a model of whole numbers, and this one draws "
                'fractions. Leave the role out, or use a family such as "poisson".'
            )
        if not (fit and observations_of(fit).trace is data.trace):
            fit = finish(data, model, name, 0) if isinstance(model, Stationary) else None
        return Candidate(name, model, fit, _statistics=ModelStatistics(model, self.simulator))

    def test(self, chosen: Candidate, others: Sequence[Candidate]) -> Evidence:
        simulator, data, model = self.simulator, self.series.data, chosen.model
        scenario, size = simulator.scenario, data.values.size
        fresh = range(
            thresholds.RUNS, (2 if size > thresholds.SHORT_SERIES else 4) * thresholds.RUNS
        )
        comparison, checks = simulator.test(model, fresh)
        if wrong := _wrong_mean(comparison, data.scale, model.mean()):
            wrong += _where_reproduced(scenario, comparison, [], "So rescaled, it")
            return Evidence(comparison, findings=[Finding("contradiction", wrong)])
        findings = checks().failed()
        if not comparison.reproduced.all():
            rivals = [one.comparison for one in others if one.comparison]
            wrong = _where_reproduced(scenario, comparison, rivals, "The model")
            return Evidence(comparison, findings=[Finding("contradiction", wrong), *findings])
        findings += worst_load(scenario, comparison)
        if simulator.line and not follows_clock(model):
            text = "The trace's rate changes with the clock, and the model's does not."
            findings.append(Finding("doubt", text))
        if others and follows_clock(model) and model.period > data.values.sum() / 2:
            text = "Its rates were fitted to this one stretch of time; validate it on more."
            findings.append(Finding("doubt", text))
        in_sample = bool(others or (chosen.fit and chosen.fit.parameters))
        error = queue_error_bounds(
            math.log(comparison.error),
            comparison.noise,
            size,
            (size, "values"),
            in_sample=in_sample,
        )
        what = " and ".join(scenario.measures)
        summary = (
            f"In the test queue, a typical run is off in {what} by {amount(comparison.error)}."
        )
        return Evidence(comparison, [error], findings, summary)

    def comment(self, chosen: Candidate, evidence: Evidence) -> Commentary:
        scenario, data = self.simulator.scenario, self.series.data
        given = self.options.model is not None
        notes = [] if given or data.sorted else list(self._diagnosis(chosen))
        if scenario.role == "count":
            notes.append(
                "In the queues, each count was the size of a batch whose items take equally long."
            )
        if scenario.guessed and data.trace.kind == "durations":
            countable = not data.trace.unit and not (data.values % 1).any()
            notes.append(role_note(scenario.role, countable=countable))
        if not chosen.fit:
            return Commentary(notes)
        return Commentary([*notes, *chosen.fit.notes], cautions_of(chosen.fit))

    @classmethod
    def source(cls, result: Assessment, label: str) -> Source | None:
        return source_of_fit(fit) if (fit := result.candidates[0].fit) else None

    def _forgets(self, model: Any) -> bool:
        """Return whether a short run of the model stands for a run as long as the trace."""
        simulator = self.simulator
        return (
            simulator.data.values.size > 3 * thresholds.LONG_SERIES
            and not simulator.scenario.schedule
            and isinstance(model, Stationary)
            and model.independent
        )

    def _leaders(self, scored: Sequence[Candidate], places: int) -> list[int]:
        """Return the positions of the present winner, and of the best that could overtake it."""
        judged: list[Any] = with_objections(scored, self.series.data)
        winner: Any = recommended(judged)
        bar = math.log(winner.queue_error) + winner.comparison.noise + thresholds.SERIES_TIE

        def can_win(one: Any) -> bool:
            noise = max(one.comparison.noise, winner.comparison.noise)
            return math.log(one.queue_error) - noise <= bar and not _is_hopeless(one.comparison)

        ranks = [(one is not winner, bool(one.reason), one.queue_error) for one in judged]
        best = sorted(range(len(judged)), key=ranks.__getitem__)[:places]
        return [k for k in best if can_win(judged[k])]

    def _diagnosis(self, chosen: Candidate) -> Iterator[str]:
        """Say what the diagnostics found."""
        series, profile = self.series, self.series.profile
        if series.batch_period:
            period = f"{series.batch_period:.3g} {self.data.unit or 'units'}"
            yield f"Arrivals come, or are stamped, in batches about every {period}."
        found = "independent" if is_distribution(chosen) else "uncorrelated"
        if reach := (profile.time_rescaled if profile else series.unbatched).dependence.horizon:
            found = f"correlated, up to about lag {reach:,}"
        if profile:
            yield f"The rate has a {profile.name} profile. Given it, the gaps are {found}."
        else:
            yield f"A test on their ranks finds the values {found}."
        if series.role == "count":
            yield from [INDEPENDENT_COUNTS] * bool(reach)
        elif not profile and takes_fixed_values(series.data):
            yield (
                "The values are a few fixed ones, and are kept as such. If they are rounded, give "
                "their " + option("resolution") + "."
            )
        if self.simulator.scenario.delayed:
            yield (
                "With a rate that changes, mean load says little, so the loads are those that "
                "delay 10%, 25% and 50% of the arrivals. Give " + option("load") + " for others."
            )


@dataclass(frozen=True)
class PreparedSeries:
    """A prepared series holds the data with the batches and the rate profile found in them.

    `unbatched` is the data before they were held for a batch every `batch_period`, or else the
    data. Without a `role`, only distributions are tried.
    """

    data: Observations
    role: str | None
    seed: int
    unbatched: Observations
    batch_period: float = 0.0
    profile: Profile | None = None

    @classmethod
    def of(cls, data: Observations, role: str | None, seed: int) -> "PreparedSeries":
        """Look for batches and for a rate profile, if the values are gaps between arrivals."""
        if role != "arrivals" or data.sorted:
            return cls(data, role, seed, data)
        period = find_batch_period(data.values, data.trace.resolution)
        unbatched = before_batching(data, period, seed)
        profile = find_profile(unbatched, rng=seed)
        # Without a clock behind them, gaps that drift cannot be told from gaps with long memory.
        if profile and profile.kind == "drifting" and data.trace.timestamps is None:
            profile = None
        return cls(data, role, seed, unbatched, period, profile)

    def estimators(self) -> Iterator[Estimator]:
        """Yield distributions always, processes for correlated values, and cycles for a profile."""
        data, profile, period = self.data, self.profile, self.batch_period
        own = SharedFits(data, self.seed, thorough=not (profile or period))
        if self.role == "count":
            yield from _offered(own, WHOLE)
            return
        yield from _offered(own, ALWAYS, PROMISING, NO_FORMULA)
        if self.role:
            yield from _processes(own)
        if profile and not period:
            rest = SharedFits(profile.time_rescaled, self.seed, thorough=False)
            best = Estimator(("best",), "the best distribution", partial(best_marginal, rest))
            for base in *classical_candidates(rest, "exponential"), best, *_processes(rest):
                label = f"{profile.name} profile over {base.label}"
                yield Estimator(("profile", *base.key), label, partial(_over, profile, base))
        if self.role == "arrivals" and (period or profile or data.dependence.horizon):
            arrivals = prepared_arrivals(self.unbatched, profile, period, self.seed)
            yield from level_candidates(data, arrivals)

    def refit(self, key: Key) -> Refit:
        """Return the way to fit one candidate to other data, with the structure found here."""
        structure = {
            "batch_period": self.batch_period,
            "shape": self.profile and ProfileShape.of(self.profile),
            "horizons": tuple(one.dependence.horizon for one in self.fitted_to()),
        }
        options = {"key": key, "role": self.role, "seed": self.seed, "bounds": self.data.bounds}
        return Refit(fit_candidate, options | (structure if self.role else {}))

    def fitted_to(self) -> list[Observations]:
        """Return the data, and the time-rescaled gaps if there is a profile."""
        return [self.data, *([self.profile.time_rescaled] if self.profile else [])]


def fit_candidate(
    trace: Trace,
    *,
    resolution: float,
    censored: np.ndarray | None,
    key: Key,
    role: str | None,
    seed: int,
    bounds: Bounds,
    batch_period: float = 0.0,
    shape: ProfileShape | None = None,
    horizons: tuple[int, ...] = (),
) -> Fit[Any]:
    """Fit one candidate to a bootstrap sample. Pickled results name this function."""
    whole = role == "count"
    data = (
        WholeNumbers(trace, resolution)
        if whole
        else Observations(trace, resolution, censored=censored)
    )
    data.bounds, data.resampled = bounds, True
    unbatched = before_batching(data, batch_period, seed)
    profile = shape.fitted(unbatched, seed) if shape else None
    series = PreparedSeries(data, role, seed, unbatched, batch_period, profile)
    for one, horizon in zip(series.fitted_to(), horizons, strict=False):
        one.resampled, one.dependence.horizon = True, horizon
    if not (estimator := {one.key: one for one in series.estimators()}.get(key)):
        raise ValueError("The sample shows no sign of the pattern that the model has.")
    return estimator.fit()


def given_model(options: Options, data: Observations) -> tuple[Any, str, Fit[Any] | None]:
    """Return the user's model of a series with its name and its fit, checking its unit."""
    model, fit, unit = options.model, options.fit, data.trace.unit
    if isinstance(model, Workload):
        raise ValueError(
            "A Workload is compared with a whole log. "
            + advice(
                "Give a Log, as from read_log.", "Name its columns with --arrival and --service."
            )
        )
    model = model if isinstance(model, Stationary | TimeVarying) else as_distribution(model)
    if fit:
        same_unit("fit", observations_of(fit).trace.unit, "data", unit)
    try:
        same_unit("model", model.unit, "data", unit)
    except ValueError as error:  # A bare model's unit may be left from before it was rescaled.
        issue([FileWarning(message_of(error))])
    return model, fit.name if fit else getattr(model, "family", type(model).__name__), fit


def _observed(
    data: Any, role: str | None, resolution: float | None, bounds: Bounds | None
) -> Observations:
    if role != "count":
        return with_bounds(Observations(data, resolution), bounds)
    if bounds is not None:
        raise ValueError(subject("bounds") + " is for one series of times; leave it out.")
    return WholeNumbers(data, resolution)


def _offered(fits: SharedFits, *when: str) -> Iterator[Estimator]:
    for name, family in FAMILIES.items():
        if family.tried in when:
            yield from fitting_code(family.candidates)(fits, name)


def _processes(fits: SharedFits) -> list[Estimator]:
    correlated = _offered(fits, CORRELATED) if fits.data.dependence.horizon else ()
    return [*correlated, *(() if fits.data.sorted else _offered(fits, BURSTY))]


def _is_hopeless(comparison: Comparison) -> bool:
    return (
        comparison.error > thresholds.HOPELESS_ERROR and comparison.noise < thresholds.AGREEING_RUNS
    )


def _over(profile: Profile, base: Estimator) -> Fit[Any]:
    return estimate_time_varying(profile, base.fit())


def _where_reproduced(
    scenario: Scenario, comparison: Comparison, rivals: Sequence[Comparison], subject: str
) -> str:
    """Say at which loads the trace could be one of the model's runs, or of no candidate's."""
    loads, good = np.array(scenario.loads), comparison.reproduced
    what = " and ".join(scenario.measures)
    sentences = []
    if not good.all():
        hopeless = ~np.any([good, *(rival.reproduced for rival in rivals)], axis=0)
        who = "No candidate reproduces" if rivals and (hopeless == ~good).all() else None
        logs = np.where(good[:, None], 0, np.log(comparison.ratios))
        where = "" if scenario.delayed else f" {_where(loads, ~good)}"
        sentences.append(f"{who or f'{subject} does not reproduce'} this trace{where}.")
        sentences.append(largest_miss(scenario, logs))
    if good.any() and sentences and scenario.delayed:
        shares = with_and(f"{share:.0%}" for share in np.array(scenario.delayed)[good])
        sentences.append(f"At {shares}, the trace could be one of its runs.")
    elif good.any():
        error = np.exp(np.abs(np.log(comparison.ratios[good])).mean())
        sentences.append(
            f"{'It' if sentences else subject} reproduces this trace {_at(loads[good])}: in "
            f"{scenario.name}, a typical run is off in {what} by {amount(error)} on average."
        )
    low, high = comparison.band + comparison.floors
    if (spread := (high / low).max(axis=1)).max() > thresholds.LARGE_ERROR:
        sentences.append(
            f"Runs of this length differ by up to {amount(spread.max())} among themselves, so one "
            f"such trace pins the {what} down only roughly."
        )
    return " ".join(sentences)


def _wrong_mean(comparison: Comparison, mean: float, own: float) -> str:
    """Say so if the trace's mean could not be a run's, which the rescaled runs would hide."""
    means = comparison.means
    spread = np.exp(thresholds.RUN_DEVIATIONS * np.log(means + 1e-300).std(ddof=1))
    usual = np.median(means) / spread, np.median(means) * spread
    ranges = (means.min(), means.max()), usual, (own, own)
    # A coarse clock shifts the runs' means, so the model's `own` may agree instead.
    if any(
        low / thresholds.SAME_MEAN <= mean <= high * thresholds.SAME_MEAN for low, high in ranges
    ):
        return ""
    return (
        f"The model does not reproduce this trace: its runs have means of "
        f"{comparison.means.min():.4g} to {comparison.means.max():.4g}, and the trace has "
        f"{mean:.4g}. Check the unit, or use model.scaled(mean=...). "
    )


def _at(loads: np.ndarray) -> str:
    shown = with_and(f"{load:g}" for load in loads)
    return f"at loads {shown}" if loads.size > 1 else f"at load {shown}"


def _where(loads: np.ndarray, bad: np.ndarray) -> str:
    if not bad.all() and loads[bad].min() > loads[~bad].max():
        return f"above load {loads[~bad].max():g}"
    return _at(loads[bad])
