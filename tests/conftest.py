import gc
import os
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import settings

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Or each full collection of garbage walks every imported module and every collected test."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("px4") and not os.environ.get("PX4_BUILD_DIR"):
        pytest.skip("PX4_BUILD_DIR is not set")
    if item.get_closest_marker("external") and not SHARED.is_dir():
        pytest.skip("there is no folder 'shared' beside the checkout")


@pytest.fixture(scope="session")
def shared():
    return SHARED


@pytest.fixture(scope="session")
def px4_build():
    return Path(os.environ["PX4_BUILD_DIR"])
