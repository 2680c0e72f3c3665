"""The critical value for a smooth Gaussian process, by the tube formula."""

from __future__ import annotations

import math

from ._confidence import Confidence
from ._exact import normal_tail


def tube_critical(length: float, confidence: Confidence) -> float:
    """The multiple of its standard error that a smooth process stays within.

    `length` is that of the path which the standardised process traces on the unit sphere. A
    length of 0 gives the pointwise value. The result is never below 0.
    """
    critical = max(confidence.normal, 0.0)
    # Newton's method on the log of the chance of escape, which is concave and falls from 0 on.
    for _ in range(50):
        density = math.exp(-critical * critical / 2) / math.sqrt(2 * math.pi)
        crossings = length * density / math.sqrt(2 * math.pi)
        escape = normal_tail(critical) + crossings
        step = math.log(escape / confidence.tail) * escape / (density + critical * crossings)
        # Far from the root the tangent can be nearly flat, and a full step would underflow.
        moved = max(critical + min(step, 2.0), 0.0)
        if abs(moved - critical) < 1e-12:
            break
        critical = moved
    return critical
