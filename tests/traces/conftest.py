import warnings

import pytest

from inputmodels.traces.read import read_trace


@pytest.fixture(scope="session")
def read():
    """read_trace, checking that it issues the trace's own warnings and no others."""

    def checked(path, *args, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            trace = read_trace(path, *args, **options)
        assert tuple(str(warning.message) for warning in caught) == trace.warnings
        return trace

    return checked


@pytest.fixture
def read_text(read, tmp_path):
    """Read a file with the given text or bytes."""

    def written(content, *args, **options):
        path = tmp_path / "data.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read(path, *args, **options)

    return written
