"""One piece of work, done by lifeband and by its peers."""

import gc
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

ROUNDS = 7
# A contestant sits out the remaining rounds once it has used this many seconds.
ALLOWANCE = 2.0
FAR_BEHIND = 2.5


@dataclass
class Race:
    """`ours` and each of `peers` take no argument and return an answer.

    `agree(ours, theirs)` raises if two answers differ. `target` is the least ratio that we want of
    the fastest peer's time to ours. Work too short to time is repeated `calls` times.
    Peers that are too slow do only a `share` of the work, and their time is scaled up to the whole.

    A `target` below 1 marks a yardstick, which does less than we do, and not a peer.
    """

    work: str
    ours: Callable
    peers: dict[str, Callable]
    agree: Callable
    target: float
    calls: int = 1
    share: float = 1.0
    # For growth, the memory of the small and the large work, if it was measured elsewhere.
    peaks: list | None = None


def timed(work, calls):
    gc.collect()
    began = time.perf_counter()
    for _ in range(calls):
        work()
    return time.perf_counter() - began


def run(race):
    """The median seconds of a call, for "lifeband" and each peer.

    They take turns, so that all of them meet the same machine. The first round checks the answers,
    and is not counted. A peer that is far behind another in it goes no further.
    """
    contestants, answers = {"lifeband": race.ours, **race.peers}, []
    first = {
        name: timed(lambda work=work: answers.append(work()), 1)
        for name, work in contestants.items()
    }
    for answer in answers[1:]:
        race.agree(answers[0], answer)
    answers.clear()
    best = min(first[name] for name in race.peers)
    times = {name: [] for name in first if name == "lifeband" or first[name] < FAR_BEHIND * best}
    for _ in range(ROUNDS):
        for name, taken in times.items():
            if sum(taken) < ALLOWANCE:
                taken.append(timed(contestants[name], race.calls))
    done = {name: race.calls * (1 if name == "lifeband" else race.share) for name in times}
    return {name: statistics.median(taken) / done[name] for name, taken in times.items()}


def growth(work, small, large, agree):
    """The same work on ten times as much."""
    return Race(work, large, {"itself on a tenth": small}, agree, target=1 / 13)
