"""What an accelerated test shows, in words."""

from __future__ import annotations

import math

from lifeband._base import _phrases as say
from lifeband._base._display import number, p_value
from lifeband.results._estimate import Estimate, Test
from lifeband.results._section import Finding

from ._terms import Term


def cells(estimate: Estimate) -> list[str]:
    value, low, high = (
        f"{'-' * (each < 0)}infinite" if math.isinf(each) else number(each)
        for each in (estimate.value, estimate.low, estimate.high)
    )
    return [value, f"{low} to {high}", say.level(estimate.confidence_level)]


def effect(term: Term, name: str, coefficient: Estimate, factor: Estimate, level: str) -> Finding:
    """`factor` is the life at the term's least value or first level, over that at `level`."""
    if term.levels:
        change = (
            f"With {say.name(term.name)} at {say.name(level)} and not {say.name(term.levels[0])}"
        )
    else:
        change = f"As {say.name(term.name)} goes from {number(term.span[0])} to {level}"
    if math.isnan(factor.value):
        headline = f"{change}, the data say nothing of the change in life."
        detail = "No unit failed on either side."
    elif not factor.low > 1 and not factor.high < 1:
        headline = f"{change}, no change in life is shown."
        detail = f"Life is divided by {factor._brief()}, and those limits take in 1."
    elif factor.value in (0, math.inf):
        headline = f"{change}, life is {'shorter' if factor.value else 'longer'}."
        least = factor.low if factor.value else 1 / factor.high
        detail = f"No unit failed on one side, so the factor has only a limit: {number(least, 3)}."
    else:
        ends = (factor.value, factor.low, factor.high)
        shorter = factor.value > 1
        value, *limits = ends if shorter else (1 / end if end else math.inf for end in ends)
        headline = (
            f"{change}, life is {number(value, 3)} times {'shorter' if shorter else 'longer'}."
        )
        detail = f"Its {say.level(factor.confidence_level)} limits are "
        detail += f"{say.interval(min(limits), max(limits), 3)}."
    meaning = {"arrhenius": "activation energy in eV", "power": "exponent"}.get(term.kind)
    detail += f" The {meaning} is {coefficient._brief()}." if meaning else ""
    return Finding(name, headline, detail, f"The coefficient, with {coefficient.method} limits.")


def verdicts(shape: Test | None, relation: Test | None, level: float, fixed: bool) -> list[Finding]:
    """On the two assumptions that the data can test. With a `fixed` shape there is only one."""
    found = [
        _verdict(
            "shape",
            shape,
            level,
            ("The levels do not share one shape.", "The levels may share one shape."),
            "Stress may change how units fail, so life at use conditions is doubtful",
            "A common shape cannot be tested. It takes two levels with three failures each.",
        ),
        _verdict(
            "relation",
            relation,
            level,
            ("The life-stress relation does not fit.", "The life-stress relation fits the levels."),
            "Do not extrapolate with it; try other terms, or leave out the highest stress",
            "The life-stress relation cannot be tested. It takes a few more levels than terms.",
        ),
    ]
    return found[fixed:]


def _verdict(
    topic: str, test: Test | None, level: float, headlines: tuple[str, str], remedy: str, none: str
) -> Finding:
    if test is None:
        headline, _, detail = none.partition(" It ")
        return Finding(topic, headline, f"It {detail}", "No test.")
    rejects = test.pvalue < 1 - level
    detail = remedy if rejects else "That says nothing of stresses outside the test"
    return Finding(
        topic, headlines[not rejects], f"{detail} ({p_value(test.pvalue)}).", f"The {test.method}."
    )
