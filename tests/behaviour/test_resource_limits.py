"""At a limit on threads or memory, a call gives its usual answer or raises MemoryError."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the limits are set as on Linux")

SETUP = """
import os, resource, threading
import numpy as np
import lifeband as lb

def allow_megabytes(more):
    with open("/proc/self/statm") as file:
        size = int(file.read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + more * 2**20, resource.RLIM_INFINITY))

def is_refused(work):
    try:
        work()
    except MemoryError:
        return True
    return False

def two_long_series(length):
    a = " & ".join(f"x{i}" for i in range(length))
    odd, even = (" & ".join(f"x{i}" for i in range(k, length, 2)) for k in range(2))
    return lb.Structure.parse(f"2of({a}, {odd}, {even})")

ages = np.random.default_rng(0).weibull(2, 100_000)
few = ages[:50]
"""
NO_THREADS = 77


def run(script, **settings):
    done = subprocess.run(
        [sys.executable, "-c", SETUP + script],
        capture_output=True,
        text=True,
        env=os.environ | settings,
    )
    if done.returncode == NO_THREADS:
        pytest.skip("the limit on threads does not hold here")
    assert (done.returncode, done.stderr) == (0, "")


def test_with_no_thread_to_spare_the_answers_are_the_same():
    run(f"""
def answers():
    return [
        lb.kaplan_meier(ages)(1.0),
        lb.weibull(ages).shape.value,
        lb.series_life(few, 3).mean(method="bca", n_resamples=400, rng=1, workers=2).low,
        lb.bootstrap(few, np.mean, method="normal", n_resamples=50, rng=1, workers=2).low,
        lb.Structure.parse("a & (b | c)").reliability(0.9),
    ]

expected = answers()
try:
    if os.getuid() == 0:  # The limit does not bind root.
        os.setuid(65534)
except OSError:
    os._exit({NO_THREADS})
resource.setrlimit(resource.RLIMIT_NPROC, (0, 0))
try:
    threading.Thread().start()
    os._exit({NO_THREADS})
except RuntimeError:
    pass
assert answers() == expected
assert is_refused(lambda: two_long_series(2000))
""")


def test_a_small_structure_needs_little_memory():
    run("""
allow_megabytes(3)
assert lb.Structure.parse("a & b").reliability(0.5) == 0.25
""")


def test_a_deep_bdd_gets_the_stack_that_it_needs():
    run("""
structure = two_long_series(30_000)
assert np.isclose(structure.reliability(1 - 1e-5), (1 - 1e-5) ** 30_000)
""")


def test_sizes_that_the_user_sets_raise_memory_error():
    run("""
chain = lb.series_life(few, 3)
chain.mean(method="percentile", n_resamples=400, rng=1)
tangle = "20of(" + ", ".join(f"x{i} & x{(7 * i + 1) % 97} | x{i * i % 97}" for i in range(97)) + ")"
allow_megabytes(10)
assert is_refused(lambda: chain.mean(method="percentile", n_resamples=10**8, rng=1))
assert is_refused(lambda: lb.Structure.parse(tangle, node_limit=10**9))
""")


SWEEP = """
def fit(ages):
    lb.weibull(lb.Lifetimes(ages, entry=ages / 2 * (ages > 1)))
    lb.series_life(ages, 3).mean(method="percentile", n_resamples=50, rng=1)

def is_refused_with(megabytes):
    allow_megabytes(megabytes)
    return is_refused(lambda: fit(ages))
"""


def test_large_fits_never_abort_wherever_memory_runs_out():
    script = """
fit(few)
refused = [is_refused_with(megabytes) for megabytes in [*range(0, 16, 2), 100]]
assert refused[0] and not refused[-1]
"""
    # With one heap, the C library holds no address space in reserve.
    run(SWEEP + script, MALLOC_ARENA_MAX="1")


def test_no_thread_starts_on_a_kept_stack_without_room_for_its_heap():
    run(SWEEP + "fit(ages); is_refused_with(0); is_refused_with(2)")
