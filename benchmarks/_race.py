"""One piece of work, done by lifeband and by its peers."""

import gc
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

ROUNDS = 7
# A contestant sits out the remaining rounds once it has used this many seconds.
ALLOWANCE = 6.0
# Work that takes longer than this is not repeated, and its one time stands for both.
QUICK = 2.0


@dataclass
class Race:
    """`ours` and each of `peers` take no argument and return an answer.

    `agree(ours, theirs)` raises if two answers differ. `target` is the least ratio that we want of
    the fastest peer's time to ours. Work too short to time is repeated `calls` times.
    """

    work: str
    ours: Callable
    peers: dict[str, Callable]
    agree: Callable
    target: float
    calls: int = 1


def timed(work, calls):
    gc.collect()
    began = time.perf_counter()
    for _ in range(calls):
        work()
    return time.perf_counter() - began


def run(race):
    """For "lifeband" and each peer, the median seconds of a call after the others' work, and of
    one straight after its own. They take turns, so that all of them meet the same machine.
    The first, untimed round checks the answers."""
    answer = race.ours()
    for peer in race.peers.values():
        race.agree(answer, peer())
    del answer
    contestants = {"lifeband": race.ours, **race.peers}
    first, again = ({name: [] for name in contestants} for _ in range(2))
    for _ in range(ROUNDS):
        for name, work in contestants.items():
            if sum(first[name]) < ALLOWANCE:
                first[name].append(seconds := timed(work, race.calls))
                again[name].append(timed(work, race.calls) if seconds < QUICK else seconds)
    return [
        {name: statistics.median(taken) / race.calls for name, taken in times.items()}
        for times in (first, again)
    ]
