"""`lifeband plan`."""

from __future__ import annotations

from typing import Annotated

import typer

from lifeband import MTBFPlan, ReliabilityPlan, plan_mtbf_test, plan_test
from lifeband._base._errors import DataError

from . import _text
from ._options import number_list
from ._output import Answer

FLAGS = {"n_units": "--units"}


def plan(
    confidence_level: Annotated[
        float, typer.Option(metavar="P", help="That a pass gives the claim: 0.9 for 90%.")
    ],
    reliability: Annotated[
        float | None, typer.Option(metavar="R", help="The claim: the fraction that lasts one life.")
    ] = None,
    mtbf: Annotated[
        float | None, typer.Option(metavar="TIME", help="Or the claim: an MTBF.")
    ] = None,
    failures: Annotated[int, typer.Option(metavar="N", help="The most that may fail.")] = 0,
    lives: Annotated[
        float | None, typer.Option(metavar="L", help="Test each unit for this many lives.")
    ] = None,
    units: Annotated[
        int | None, typer.Option(metavar="N", help="The units at hand, to find the test's length.")
    ] = None,
    shape: Annotated[
        float | None, typer.Option(metavar="B", help="The Weibull shape, for --lives or --units.")
    ] = None,
    true: Annotated[
        list[str] | None,
        typer.Option(metavar="VALUES", help="Give the chance of passing at these true values."),
    ] = None,
) -> Answer:
    """How many units, or how much time, a test needs to demonstrate a reliability or an MTBF."""
    test: ReliabilityPlan | MTBFPlan
    if reliability is not None and mtbf is None:
        test = plan_test(
            reliability,
            confidence_level=confidence_level,
            failures=failures,
            lives=1 if lives is None else lives,
            shape=shape,
            n_units=units,
        )
    elif mtbf is None or reliability is not None:
        raise DataError("give one claim to demonstrate: --reliability or --mtbf")
    elif (lives, units, shape) != (None, None, None):
        raise DataError("--lives, --units and --shape go with --reliability; leave them out")
    else:
        test = plan_mtbf_test(mtbf, confidence_level=confidence_level, failures=failures)
    truth, chance = test._passing(number_list(true, "--true"))
    columns = {"true_value": truth, "chance_of_passing": chance}
    (finding,) = test._findings()
    return Answer(
        blocks=[
            _text.paragraph(f"{finding.headline} {finding.detail}"),
            _text.described(test._passing_table(truth)),
            _text.paragraph(finding.basis),
        ],
        record={**test.to_dict(), **columns},
        columns=columns,
        draw=test.plot,
    )
