import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from queues.shared.kernels import kernel, small_jobs_uncompiled

CALLEE = """
from queues.shared.kernels import kernel
STEP = {step}

@kernel(inline="always")
def inner(x):
    return x * {factor}
"""
CALLER = """
from callee import STEP, inner
from queues.shared.kernels import kernel

@kernel
def outer(x):
    return inner(x) + STEP
"""


@pytest.fixture
def restart(tmp_path, monkeypatch):
    """Writes a kernel that calls one in another file, and imports both as a new process would."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "caller.py").write_text(CALLER)

    def forget():
        for name in ("caller", "callee"):
            sys.modules.pop(name, None)

    def restart(factor=2, step=1):
        (tmp_path / "callee.py").write_text(CALLEE.format(factor=factor, step=step))
        forget()
        return __import__("caller").outer

    yield restart
    forget()


def is_cached(outer):
    return outer(10) == 21 and bool(outer.compiled.stats.cache_hits)


def test_a_change_to_a_callee_or_a_constant_in_another_file_is_seen(restart):
    assert not is_cached(restart())
    assert is_cached(restart())
    assert restart(factor=3)(10) == 31
    assert restart(step=5)(10) == 25


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_truncated_file_is_replaced(restart, tmp_path, ending):
    restart()(10)
    (path,) = tmp_path.rglob(f"caller*.{ending}")
    path.write_bytes(path.read_bytes()[:40])
    assert not is_cached(restart())
    assert is_cached(restart())


def refuse(*arguments, **options):
    raise OSError(28, "No space left on device")


@pytest.mark.parametrize("step", ["os.makedirs", "os.replace"])
def test_it_runs_where_nothing_can_be_written(restart, tmp_path, monkeypatch, step):
    monkeypatch.setattr(step, refuse)
    assert restart()(10) == 21
    assert not list(tmp_path.rglob("*.nb*"))


def test_an_index_that_names_the_code_for_other_types_is_not_believed(restart, tmp_path):
    outer = restart()
    outer(10), outer(0.25)
    for_ints, for_floats = sorted(tmp_path.rglob("caller*.nbc"))
    for_floats.write_bytes(for_ints.read_bytes())
    assert restart()(0.25) == 1.5


@kernel
def _double(values):
    values *= 2


@kernel
def _sum_doubled(values):
    _double(values)
    return values.sum()


def test_uncompiled_it_compiles_no_callee():
    assert _sum_doubled.uncompiled(np.arange(4.0)) == 12
    assert "compiled" not in vars(_double)


def test_numba_waits_for_the_first_call():
    code = "import sys, inputmodels.models.phase_type; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.fixture
def which():
    """A kernel that tells how it ran, and costs the microseconds that it is given."""

    def compiled(cost):
        return True

    made = kernel(compiled, cost=lambda cost: cost, twin=lambda cost: False)
    made.compiled, made._stored = compiled, False
    return made


def test_a_small_job_is_compiled_only_once_it_has_cost_enough(which):
    with small_jobs_uncompiled():
        ways = [which(100) for _ in range(10_000)]
    assert not ways[0] and ways[-1] and ways == sorted(ways)


def test_a_large_job_is_compiled_at_once_and_then_so_is_a_small_one(which):
    with small_jobs_uncompiled():
        assert [which(1), which(10**5), which(1)] == [False, True, True]


def test_a_simulation_never_runs_uncompiled(which):
    assert which(1)


@pytest.mark.parametrize("method", ["load_overload", "save_overload"])
def test_it_runs_if_numba_gives_its_private_cache_more_arguments(restart, method):
    cache = restart().compiled._cache
    getattr(cache, method)((), None, "more", and_more=1)
    assert restart()(10) == 21


@kernel
def _made(size):
    return np.ones(size)


@kernel
def _added_up(size):
    total = 0.0
    for _ in range(3):
        total += _made(size)[0]
    return total


def test_a_kernel_frees_what_its_callee_has_made():
    _added_up(1)
    tracemalloc.start()
    assert _added_up(10**6) == 3
    left, most = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert left < 10**6 < most
