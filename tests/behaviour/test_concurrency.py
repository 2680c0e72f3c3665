"""Threads, forks and arrays from other processes, as a service would use them."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lifeband as lb
from lifeband import _core

FORK = """
import os, signal, threading, warnings
import numpy as np
import lifeband as lb

warnings.simplefilter("ignore", DeprecationWarning)  # Python's own, about forking with threads
time = np.random.default_rng(0).weibull(2, 200_000)

def work():
    mean = lb.series_life(time[:500], 3).mean(method="bca", n_resamples=400, rng=1, workers=2)
    return lb.kaplan_meier(time)(1.0), lb.failure_rate(time)(1.0), mean.low

def keep_fitting():
    while True:
        lb.kaplan_meier(time)(1.0)

expected = work()
threading.Thread(target=keep_fitting, daemon=True).start()
for _ in range(5):
    if os.fork() == 0:
        signal.alarm(600)  # Only so that a child which hangs is not left behind.
        os._exit(work() != expected)
    assert os.wait()[1] == 0
os._exit(0)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform cannot fork")
def test_a_child_forked_during_a_fit_finishes_its_own_work():
    subprocess.run([sys.executable, "-c", FORK], check=True)


def lets_go_of_the_gil(call, most_calls):
    """Whether this thread gets to run while another makes `call` over and over.

    With no forced switches it runs only when the other lets go. The calls go on until it has run,
    so a busy machine needs more of them but gives the same answer.
    """
    results, interrupted = [], []

    def repeat():
        while not interrupted and len(results) < most_calls:
            results.append(call() is not None)
        results.append("finished")

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        (worker := threading.Thread(target=repeat)).start()
        interrupted.append("finished" not in results)
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert all(results), "the call returned without doing its work"
    return interrupted[0]


AGES = np.random.default_rng(0).weibull(2, 200_000)
FAILED = np.full(len(AGES), True)
# The core's own calls, since NumPy lets go of the GIL in the Python around them.
KERNELS = {
    "tied ages": lambda: partial(_core.risk_table, AGES.round(2), FAILED, None, None),
    "counts": lambda: partial(_core.risk_table, AGES, FAILED, None, np.ones(len(AGES))),
    "distinct ages": lambda: partial(_core.risk_table, AGES, FAILED, None, None),
    "kaplan_meier": lambda: partial(_core.kaplan_meier, lb.Lifetimes(AGES)._risk),
    "failure_rate": lambda: partial(_core.local_rate, *local_rate_arguments()),
}


def local_rate_arguments():
    rate = lb.failure_rate(AGES)
    return rate.data._risk, rate.window, None


@pytest.mark.parametrize("kernel", KERNELS.values(), ids=KERNELS)
def test_other_threads_run_during_a_fit(kernel):
    assert lets_go_of_the_gil(kernel(), most_calls=5000)


def test_a_call_that_keeps_the_gil_is_noticed():
    assert not lets_go_of_the_gil(partial(sum, range(100_000)), most_calls=20)


def test_a_bootstrap_hides_no_warning_of_another_thread():
    resampling, warned = threading.Event(), threading.Event()
    lives = np.arange(1.0, 20)

    def statistic(sample):
        if not np.array_equal(sample, lives):
            resampling.set()
            warned.wait()
        return sample.mean()

    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(lb.bootstrap, lives, statistic, method="normal", n_resamples=50)
        resampling.wait()
        try:
            # The suite turns warnings into errors. pytest.warns would put in filters of its own.
            with pytest.raises(lb.DataWarning, match="left out 1 row"):
                lb.Lifetimes([1, -1], invalid="drop")
        finally:
            warned.set()
    assert running.result().value == 10


TIME = np.random.default_rng(1).weibull(2, (3, 300))
STRUCTURE = lb.Structure.parse("a & (b | c)")
FITS = {
    "kaplan_meier": lambda: lb.kaplan_meier(TIME[0]),
    "failure_rate": lambda: lb.failure_rate(TIME[0]),
    "monotone": lambda: lb.monotone_failure_rate(TIME[0], "increasing"),
    "polynomial": lambda: lb.polynomial_failure_rate(TIME[0], 1),
    "weibull": lambda: lb.weibull(TIME[0]),
    "chain": lambda: lb.series_life(TIME[0], 3),
    "system": lambda: lb.system_reliability(
        STRUCTURE, STRUCTURE.observe(dict(zip("abc", TIME, strict=True)))
    ),
}


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_eight_threads_that_share_a_result_get_the_same_answers(fit):
    def answers(curve):
        found = [curve.band([0.4, 0.8]), curve.interval([0.4, 0.8])]
        if isinstance(curve, lb.ReliabilityCurve):
            found += [curve.quantile(0.1), curve.mean(0.9)]
        return [item.to_dict() for item in found]

    # A result not yet asked anything, so that the threads race to fill in its lazy parts.
    shared, together = fit(), threading.Barrier(8)

    def ask(_):
        together.wait()
        return answers(shared)

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ask, range(8))) == [answers(fit())] * 8


def through_unaligned_buffers(value):
    """`value` as another process can get it from pickle's protocol 5, as under Dask."""
    buffers = []
    pickled = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(pickled, buffers=[memoryview(b"." + b.raw())[1:] for b in buffers])


@pytest.mark.parametrize("fit", FITS.values(), ids=FITS)
def test_a_result_in_unaligned_buffers_gives_the_same_limits(fit):
    sent, expected = through_unaligned_buffers(fit()), fit().interval([0.4, 0.8])
    assert_allclose(sent.interval([0.4, 0.8]).low, expected.low, rtol=1e-9)


def test_data_in_unaligned_buffers_give_the_same_fit():
    data = through_unaligned_buffers(lb.Lifetimes([1, 2, 3], [1, 1, 0], count=[1, 1, 2]))
    assert not data.time.flags.aligned
    assert lb.kaplan_meier(data)(2) == 0.5


def test_any_byte_but_0_in_an_array_of_bools_is_true():
    time, failed = np.arange(1.0, 5), np.array([2, 0, 255, 1], np.uint8).view(bool)
    assert lb.Lifetimes(time, failed).failed.tobytes() == bytes([1, 0, 1, 1])
    assert _core.risk_table(time, failed, None, None)[1].tolist() == [1, 0, 1, 1]
