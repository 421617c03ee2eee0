import pytest

from tests.log.flights import record_flight


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    """The path of a whole log, and the bench that flew it."""
    path = tmp_path_factory.mktemp("log") / "flight.mcap"
    return path, record_flight(path)
