"""The thresholds of model selection and of the grade stand here, each with its reason."""

# Comparing a model with its data.

RUNS = 39
"""The range of this many runs takes in one more with probability 0.95."""
SAME_RESULT = 1.1
"""Two results that differ by less than this factor are the same for any practical purpose."""
SAME_MEAN = 1.02
"""A busy queue feels about four times any error in a mean, so means must agree more closely."""
MEAN_SENSITIVITY = 4
"""A busy queue's wait changes by about this many per cent for each per cent of a mean."""
DELAYED_SHARES = (0.1, 0.25, 0.5)
"""Queues are compared at the loads that delay these shares, since under nights and peaks the mean
load says little. The middle share also sets the number of servers where none is given."""
NEGLIGIBLE_WAIT = 0.1
"""A customer counts as delayed after waiting this share of the mean service time."""
RUN_DEVIATIONS = 3
"""A result within this many standard deviations of a model's runs could be one of them."""
MOST_DECADES = 1
"""A median that is off by this many powers of ten reproduces nothing, however runs scatter."""
WAIT_FLOOR = 0.01
"""Waits below this share of the mean service time are all as good as none."""
SHARE_FLOOR, CUSTOMERS_FLOOR = 1e-4, 2
"""Shares below the first, or of fewer customers than the second, are all as good as none."""

# The grade.

SMALL_ERROR, MODERATE_ERROR, LARGE_ERROR = 1.25, 1.5, 2.0
"""Factors by which a queue's result is off. A small error changes few decisions on staff, and a
large one most. Good takes an estimate that is small and an upper bound that is moderate."""
LIKELY, SURELY = 1.28, 2.5
"""Standard deviations for a one-sided bound at 90%, and for one that chance hardly ever passes.
So a model must be shown to be good, and must surely be wrong to be called poor."""
SLIGHT_SHARE, SERIOUS_SHARE = 0.03, 0.075
"""Shares of the values, or of the arrivals, in the wrong place. A long trace surely differs from
every model, so a difference must have some size to raise a doubt, or to contradict the model."""
CHECK_LEVEL = 0.002
"""The significance level of one predictive check. Several are made, and a true model should fail
any of them in only a few per cent of its samples."""
FEWEST_CHECK_RUNS = 5
"""Fewer runs than this give no usable standard deviation for a predictive check."""

# Selecting a model of one series.

SERIES_TIE = 0.05
"""Log queue errors that differ by less than this are a tie, which the simpler model wins."""
DECISIVE_BIC = 10
"""A difference in BIC that is very strong evidence, on the scale of Kass and Raftery."""
VISIBLE_KS, INVISIBLE_KS = 0.02, 0.005
"""Differences in the Kolmogorov–Smirnov distance that a plot does, and does not, show."""
LONG_SERIES = 50_000
"""Beyond this length runs are costly, so all get a few and only the contenders get more."""
SCREENING_RUNS = 2
"""On a long series, every candidate gets this many runs."""
HALVING = ((8, 4), (4, 8), (2, 16))
"""In each round of successive halving, so many of the best are brought up to so many runs."""
HOPELESS_ERROR = 5.0
"""No further run brings a queue error this large near 1, if the screening runs agree."""
AGREEING_RUNS = 0.1
"""Screening runs agree if the standard deviation of their logarithms is below this."""
SHORT_SERIES = 2000
"""Up to this length runs are cheap, and so skewed that the test takes three times as many."""
KS_CRITICAL = 1.22
"""Over the root of the sample size, this is Kolmogorov's critical distance at the 10% level."""
IMPLAUSIBLE_COUNT = 1e-3
"""A family that expects fewer values than this as large as the largest cannot have drawn it."""
FINALISTS = 4
"""This many leaders get the most runs on a log."""
RUNNERS_UP = 3
"""If the winner is graded poor, this many are tried after it. More would let one pass by luck."""

# Selecting a workload for a log.

LOG_TIE = 0.015
"""Workloads whose scores differ by less than this tie, and the simpler one wins."""
AGREEING_FOLDS = 0.1
"""Where the two folds differ by this log factor, the held-out error and the in-sample error weigh
the same. Folds that differ more say less about a model."""
TARGET_PRECISION = 0.04
"""Finalists get runs until the standard error of their log wait is about this."""
FEWEST_TO_TUNE = 500
"""With fewer customers, tuning the serial correlation would follow the log's noise."""
LONG_LOG, LONG_LOG_RUNS = 50_000, 15
"""From this many customers on, runs are costly and vary little, so the test takes this few."""
FIRST_BUDGET, FIRST_RUNS = 300_000, (3, 8)
"""Each workload first simulates about this many customers, in runs within these limits."""
FINAL_BUDGET, FINAL_RUNS = 1_200_000, (8, 80)
"""A finalist simulates at most about this many customers, with a cap on runs in these limits."""
INDEPENDENCE_SLACK = 0.03
"""The independent workload is refuted only by a log error this far beyond chance, since a long
log's noise is so small that any simplification would exceed it."""
NOISE_PENALTY = 0.25
"""A median of n runs has a standard error near 1 / √n of one run's noise, or this for 15 runs.
It is added to the in-sample error, so that a noisy workload does not win by luck."""
NOTABLE_LOG_ERROR = 0.05
"""A log error below this is of no practical account, and nor is a lead of this size."""
CONFIRMED_LOG_ERROR = 0.25
"""Above this penalised log error, a workload agrees with its log only because runs scatter."""
CLEAR_LEAD, LEAD_PER_FOLD_GAP, LEAD_PER_NOISE = 0.01, 0.3, 0.6
"""A lead in held-out log error is clear beyond the first, plus these multiples of the two sources
of chance: the difference between the folds, and the noise of both candidates' runs."""
TUNING_DEVIATIONS, TUNING_LIMITS = 1.5, (0.06, 0.3)
"""A log error is tuned away if it exceeds this many times the noise. Below the lower limit it is
too slight to be worth it, and above the upper one too large to be left to chance."""
BIAS_WEIGHT = 0.25
"""Tuning mends an error that is alike at all loads, so in choosing what to tune, the size of the
error weighs only this much against its spread over the loads."""
COARSEST_CLOCK = 1 / 20
"""A tick of over this share of a day hides the peaks, even where it is known to be the clock's."""
SHUT_OUT = 0.02
"""A few come just before the doors open. A larger share points to a schedule that is misplaced."""
IDLE = 0.75
"""A queue is idle if nobody waits, and less than this share of its servers is ever busy."""
CLEAR_BATCHES = 0.1
"""If this share of the customers come at the instant of the one before, on a clock that would
tell them apart, only a workload of batches has the right structure."""

# Selecting the stations of a system.

QUEUE_OVER_DELAY = 0.08
"""A delay copies the waits and answers no what-if, so its log error must be this much less."""
STRONG_CONGESTION, BACKLOG, EVIDENT_QUEUE = 0.4, 0.25, 0.5
"""Waits with this rank correlation with the number present are queueing, however the staff differ
between weeks, so a delay must win by this much more. That does not hold where a tenth wait over
this share of a day: managers move staff to a backlog, and a fixed capacity is then unstable."""
SIMPLER_STATION = 0.02
"""A capacity that varies must beat whole servers by this much of the log error."""
FEWEST_HELD_OUT = 100
"""With fewer customers in a fold, its outcomes are mostly noise."""
FEWEST_IN_PIECE = 1000
"""Pieces of a log that are not whole days must be long beside the memory of its queue."""
SYSTEM_BUDGET = 600_000
"""The test of a system simulates about this many steps in all, within 5 to `RUNS` runs."""
CALIBRATION_CASES = 4000
"""A process is calibrated on about this many cases, which pins its mean down to a few per cent."""
MATCHED_THROUGHPUT = 0.04
"""Log errors below this are within the noise of that many cases, and are not calibrated away."""

# Selecting a model of counts.

COUNT_FOLDS = 4
"""Each fold refits the profile and every kind of variation, so there are few."""
COUNT_RUNS = 9
"""Counts are ranked by their held-out likelihood, so runs only illustrate each candidate."""
FEW_DAYS = 10
"""Fewer days than this hide how much days differ."""

# Selecting a distribution for censored values.

CURVE_ERRORS = 3.0
"""A true model hardly ever leaves the Kaplan–Meier curve by this many standard errors."""
NEGLIGIBLE_DISTANCE = 0.01
"""A distance from the curve that is of no account, however significant."""
AMPLE_EVENTS, CLOSE_DISTANCE = 1000, 0.02
"""With so many values ended the curve itself is a good model, so a mixture must be this near it."""
SIMPLE_PARAMETERS = 4
"""A model with more parameters than this is a mixture, or as hard to read as one."""
