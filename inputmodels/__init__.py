"""Turn measured interarrival and service times into SimPy-ready random streams."""

import importlib
from typing import TYPE_CHECKING, Any

# Each name is imported when it is first used, so that a simulation that only loads a model
# and draws from it pays for nothing else. Type checkers read the imports below instead.
_HOMES = {
    "Trace": "traces.trace",
    "read_trace": "traces.read",
    "HyperErlang": "models.hyper_erlang",
    "PhaseType": "models.phase_type",
    "MAP": "models.map",
    "ARMA": "models.arma",
    "CHEP": "models.capp",
    "CAPP": "models.capp",
    "ARTA": "models.arta",
    "TimeVarying": "models.time_varying",
    "load": "models.storage",
    "fit": "validation.choice",
    "fit_hyper_erlang": "fitting.hyper_erlang",
    "fit_hyperexponential": "fitting.hyper_erlang",
    "fit_phase_type": "fitting.phase_type",
    "fit_classical": "fitting.classical",
    "fit_map": "fitting.map",
    "fit_chep": "fitting.capp",
    "fit_capp": "fitting.capp",
    "fit_arta": "fitting.arta",
    "fit_time_varying": "fitting.time_varying",
    "match_moments": "fitting.moments",
    "feldmann_whitt": "fitting.feldmann_whitt",
    "correlate": "fitting.correlate",
}
__all__ = list(_HOMES)
__version__ = "0.1.0"

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'inputmodels' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"inputmodels.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
