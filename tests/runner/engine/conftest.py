import pytest


@pytest.fixture(params=["native", "xla"])
def engine(request, monkeypatch):
    """Runs the test once on each engine."""
    monkeypatch.setenv("CELLWIRE_ENGINE", request.param)
    return request.param
