"""A SimPy script for the recommended model, complete in itself."""

import re
from pathlib import Path

from inputmodels._types import PathLike
from inputmodels.models.storage import to_json
from inputmodels.validation.result import Assessment

_SCRIPT = """\
import simpy
import inputmodels as im

# {origin}
{saved}model = im.load({document})
{inputs}
waits = []

def customer(env, servers):
{refusal}    arrived = env.now
    with servers.request() as turn:
        yield turn
        waits.append(env.now - arrived)
        yield env.timeout(service())

def source(env, servers):
    for _ in range(10_000):
        yield env.timeout(gap())
        env.process(customer(env, servers))

env = simpy.Environment()
env.process(source(env, simpy.Resource(env, {servers})))
env.run()
print("mean wait:", sum(waits) / len(waits))
"""
_REFUSAL = """\
    if servers.count + len(servers.queue) >= {capacity}:
        return  # lost
"""


def simpy_script(result: Assessment, model_file: PathLike | None) -> str:
    """Names go in through `repr`, which keeps any text on one line of a comment."""
    trace, scenario = result.trace, result.scenario
    load = min(scenario.loads, key=lambda load: abs(load - 0.8))
    mean, work = float(trace.values.mean()), load * scenario.servers
    if scenario.role == "arrivals":
        inputs = [
            "gap = model.stream(rng=42)",
            f"service = lambda: {mean * work:.6g}  # constant, for load {load:g}: put in your own",
        ]
    else:
        inputs = [
            "service = model.stream(rng=42)",
            f"# Poisson arrivals, for load {load:g}: put in your own",
            f"gap = im.HyperErlang([1], [1], [{work / mean:.6g}]).stream(rng=43)",
        ]
    origin = f"For {Path(trace.source).name!r}" if trace.source else "For the trace"
    origin += f", column {trace.name!r}" if trace.name else ""
    return _SCRIPT.format(
        origin=f"{origin}. Times are in {trace.unit or 'its own unit'}.",
        saved=f"# The next line is the same as: model = im.load({str(model_file)!r})\n"
        if model_file
        else "",
        document=re.sub(r"\n *", " ", to_json(result.model)),
        inputs="\n".join(inputs),
        refusal=_REFUSAL.format(capacity=scenario.capacity) if scenario.capacity else "",
        servers=scenario.servers,
    )
