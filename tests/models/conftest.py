import pytest
from scipy import stats

import inputmodels as im
from inputmodels.models.classical import Classical
from inputmodels.models.empirical import Empirical

ERLANGS = im.HyperErlang([0.5, 0.3, 0.2], [2, 3, 1], [8, 3, 0.3])
ACYCLIC = im.PhaseType([0.6, 0.4, 0], [[-4, 1, 2], [0, -2, 0.5], [0, 0, -0.5]], zero_mass=0.1)
LONG = im.ARMA([-0.4], [0.2], time_constants=[5, 40], weights=[0.3, 0.1])

# These are also the contents of the saved files, so add to them but never change one.
MODELS = {
    "hyper-erlang": ERLANGS,
    "hyper-erlang-with-zeros": im.HyperErlang([1], [2], [3], zero_mass=0.25),
    "phase-type": im.PhaseType([0.7, 0.3], [[-3, 1], [0.5, -1]]),
    "map": im.MAP([[-3, 0.5], [0.1, -0.6]], [[2.4, 0.1], [0.05, 0.45]]),
    "classical": Classical("lognorm", [0.5], 0, 2),
    "classical-cut-at-zero": Classical("johnsonsu", [-1, 2], 0.2, 1),
    "empirical": Empirical([1, 2, 7], [0.5, 0.25, 0.25], zero_mass=0.2),
    "chep": im.CHEP(ERLANGS, im.ARMA([0.5, 0.2], [0.3])),
    "capp": im.CAPP(ACYCLIC, LONG),
    "arta": im.ARTA(stats.gamma(2.0), LONG),
    "arta-over-empirical": im.ARTA(Empirical([1, 3], [0.5, 0.5]), im.ARMA([0.7], [])),
    "arta-with-zeros": im.ARTA(ACYCLIC, im.ARMA([], [0.9])),
    "time-varying": im.TimeVarying([2, 0, 0.5], 10, im.CHEP(ERLANGS, LONG)),
    "arma": LONG,
}


@pytest.fixture(scope="session")
def models():
    return MODELS


@pytest.fixture(params=MODELS)
def kind(request):
    return request.param


@pytest.fixture
def model(kind):
    return MODELS[kind]


@pytest.fixture(params=[kind for kind in MODELS if kind not in ("time-varying", "arma")])
def stationary(request):
    return MODELS[request.param]
