"""Options that several commands share."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import typer

from lifeband._base._arrays import Floats
from lifeband._base._errors import DataError
from lifeband.inference._confidence import Confidence

At = Annotated[
    list[str] | None,
    typer.Option("--at", metavar="AGES", help="The ages to report at, such as 100,500,1000."),
]
BLives = Annotated[
    list[str] | None,
    typer.Option("--b-life", metavar="PERCENTS", help="The B-lives to give. By default 1,10,50."),
]
MeanUpTo = Annotated[
    float | None,
    typer.Option("--mean-up-to", metavar="AGE", help="Give the mean life up to this age."),
]
FromAge = Annotated[
    float | None,
    typer.Option("--from-age", metavar="AGE", help="Only for units that reach this age."),
]
FailureCost = Annotated[
    float | None, typer.Option("--failure-cost", metavar="COST", help="What one failure costs.")
]
BandSpan = Annotated[
    tuple[float, float] | None,
    typer.Option("--span", metavar="FIRST LAST", help="The ages over which the band must hold."),
]


@dataclass(frozen=True, kw_only=True)
class Level:
    """The level and side of all limits."""

    confidence_level: Annotated[float, typer.Option(metavar="P", help="0.9 for 90%.")] = 0.95
    side: Annotated[
        str, typer.Option(metavar="two-sided|lower|upper", help="Which limits to give.")
    ] = "two-sided"

    def __post_init__(self) -> None:
        if not 0 < self.confidence_level < 1:
            raise DataError("--confidence-level must lie between 0 and 1, as 0.95 does for 95%")
        Confidence.of(self.confidence_level, self.side)

    @property
    def keywords(self) -> dict[str, Any]:
        """For any call that makes limits."""
        return {"confidence_level": self.confidence_level, "side": self.side}

    @property
    def percent(self) -> str:
        """'95%'."""
        return f"{100 * self.confidence_level:.10g}%"


def number_list(given: list[str] | None, flag: str) -> Floats | None:
    """The numbers, 0 or more, of an option that takes commas and may be repeated."""
    if not given:
        return None
    values = []
    for item in re.split(r"[,\s]+", ",".join(given).strip(", ")):
        try:
            value = float(item)
        except ValueError:
            value = math.nan
        # A leading zero is what is left of a thousands comma, as in 1,000.
        if not 0 <= value < math.inf or re.match(r"0\d", item):
            raise DataError(
                f"{flag} cannot take {','.join(given)!r}; give numbers of 0 or more with commas "
                f"between them and none inside, as in {flag} 5,50,1000"
            )
        values.append(value)
    return np.array(values)


def b_life_percents(given: list[str] | None) -> Floats:
    percents = number_list(given or ["1,10,50"], "--b-life")
    if percents is None or not np.all((percents > 0) & (percents < 100)):
        raise DataError("--b-life takes percentages between 0 and 100, such as 10 for B10")
    return percents
