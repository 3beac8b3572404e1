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
    "validate": "validation.choice",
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

if TYPE_CHECKING:
    from inputmodels.fitting.arta import fit_arta as fit_arta
    from inputmodels.fitting.capp import fit_capp as fit_capp
    from inputmodels.fitting.capp import fit_chep as fit_chep
    from inputmodels.fitting.classical import fit_classical as fit_classical
    from inputmodels.fitting.correlate import correlate as correlate
    from inputmodels.fitting.feldmann_whitt import feldmann_whitt as feldmann_whitt
    from inputmodels.fitting.hyper_erlang import fit_hyper_erlang as fit_hyper_erlang
    from inputmodels.fitting.hyper_erlang import fit_hyperexponential as fit_hyperexponential
    from inputmodels.fitting.map import fit_map as fit_map
    from inputmodels.fitting.moments import match_moments as match_moments
    from inputmodels.fitting.phase_type import fit_phase_type as fit_phase_type
    from inputmodels.fitting.time_varying import fit_time_varying as fit_time_varying
    from inputmodels.models.arma import ARMA as ARMA
    from inputmodels.models.arta import ARTA as ARTA
    from inputmodels.models.capp import CAPP as CAPP
    from inputmodels.models.capp import CHEP as CHEP
    from inputmodels.models.hyper_erlang import HyperErlang as HyperErlang
    from inputmodels.models.map import MAP as MAP
    from inputmodels.models.phase_type import PhaseType as PhaseType
    from inputmodels.models.storage import load as load
    from inputmodels.models.time_varying import TimeVarying as TimeVarying
    from inputmodels.traces.read import read_trace as read_trace
    from inputmodels.traces.trace import Trace as Trace
    from inputmodels.validation.choice import fit as fit
    from inputmodels.validation.choice import validate as validate
else:

    def __getattr__(name: str) -> Any:
        if name in ("adapters", "report"):
            return importlib.import_module(f"inputmodels.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'inputmodels' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"inputmodels.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return list(__all__)
