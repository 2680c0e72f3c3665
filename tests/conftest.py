import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile(
    "quick",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("LIFEBAND_EXAMPLES", 60)),
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("quick")
# Hypothesis also draws constants from whichever modules happen to be loaded, so its examples would
# depend on the order of the tests, whatever the seed.
if hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = lambda: providers._local_constants

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data and expected values that may lie beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("needs the data in ../shared, which are not distributed with lifeband")
    return SHARED


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_interrupts():
    """A shell's background job starts with Ctrl-C ignored, and a test of it would never end."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
