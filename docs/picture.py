"""Draw the README's picture: `make picture`, with INPUTMODELS_TRACES set."""

from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

import inputmodels as im
from benchmarks.harness import trace_path

trace = im.read_trace(trace_path("bc-paug89.txt.gz"), unit="s")
best = im.fit(trace)
others = {
    "MAP, best likelihood": (im.fit_map(trace, 20, structure="erlang"), "#E69F00"),
    "exact distribution, i.i.d.": (im.fit_classical(trace, "empirical"), "#D55E00"),
}
results = {"inputmodels.fit": (best, "#0072B2")}
results |= {name: (im.validate(fit, trace), colour) for name, (fit, colour) in others.items()}

figure = Figure(figsize=(7.5, 3.8), layout="constrained")
ax, loads = figure.subplots(), best.scenario.loads
ends = {"the trace itself": (1.5 * best.comparison.trace[-1, 0], "black")}
for name, (result, colour) in results.items():
    runs = result.comparison
    ax.fill_between(loads, *(end[:, 0] for end in runs.band), color=colour, alpha=0.15, lw=0)
    ax.plot(loads, runs.median, color=colour, linewidth=2)
    ends[name] = runs.median[-1, 0] / 1.25, colour
ax.plot(loads, best.comparison.trace, "o", color="black")
for name, (height, colour) in ends.items():
    ax.text(loads[-1] + 0.01, height, name, color=colour, va="center")
ax.set(yscale="log", xticks=loads, xlabel="load", ylabel="mean wait (s)")
ax.yaxis.set_major_formatter("{x:g}")
ax.set_title("A million Ethernet packets into one server", loc="left")
ax.spines[["top", "right"]].set_visible(False)
with mpl.rc_context({"svg.hashsalt": "inputmodels"}):
    figure.savefig(Path(__file__).with_name("waits.svg"), metadata={"Date": None, "Creator": None})
