"""`--by`: one answer from the answers for several groups."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np

from lifeband._base._display import p_value
from lifeband._base._errors import warn
from lifeband._base._groups import largest
from lifeband.data._repair_log import RepairLog
from lifeband.plotting._axes import title_legend
from lifeband.survival._comparison import MOST_GROUPS
from lifeband.survival._log_rank import LogRankTest, log_rank_test

from . import _text
from ._input import column
from ._output import Answer

if TYPE_CHECKING:
    from lifeband.plotting import Axes

By = Annotated[str | None, column("One curve for each value of this column, and a log-rank test.")]


def combined(
    by: str | None,
    answers: Mapping[str, Answer],
    groups: Mapping[str, Any],
    *,
    compare: bool = True,
) -> Answer:
    """The answers one after another, on shared axes. Each one's `draw` must take `label=`."""
    if by is None:
        return answers[""]
    test = None
    if compare and len(groups) > MOST_GROUPS:
        warn(f"the groups were not compared, since the log-rank test takes up to {MOST_GROUPS:,}")
    elif compare and len(groups) > 1:
        test = log_rank_test(groups)
    blocks: list[str] = []
    for name, answer in answers.items():
        blocks += [_text.heading(f"{by}: {name}"), *answer.blocks]
    if test is not None:
        blocks += [_text.heading("Do the groups differ?"), *_comparison(by, test)]

    def draw(ax: Axes) -> None:
        shown = largest({name: _size(groups[name]) for name in answers}, "figure")
        for name in shown:
            drawing: Any = answers[name].draw
            drawing(ax, label=name)
        cut = f" (the {len(shown)} largest of {len(answers):,})" * (len(shown) < len(answers))
        title_legend(ax, by + cut)

    tables = [answer.columns for answer in answers.values()]
    labels = [name for name, answer in answers.items() for _ in next(iter(answer.columns.values()))]
    stacked = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    return Answer(
        blocks=blocks,
        remarks=list(dict.fromkeys(text for answer in answers.values() for text in answer.remarks)),
        record={
            "by": by,
            "groups": {name: answer.record for name, answer in answers.items()},
            "log_rank": test,
        },
        columns={"group": labels, **stacked},
        draw=draw,
    )


def _size(data: Any) -> float:
    return data.n_systems if isinstance(data, RepairLog) else data.n_units


def _comparison(by: str, test: LogRankTest) -> list[str]:
    columns = {"failures": _text.numbers(test.observed), "expected": _text.numbers(test.expected)}
    return [
        _text.table({by + " " * (by in columns): test.groups, **columns}, labels=1),
        _text.paragraph(
            f"Log-rank test: chi-squared {_text.number(test.statistic, 5)} with "
            f"{test.degrees_of_freedom} df, {p_value(test.pvalue)} ({test.pvalue_method}). A "
            "small p means that the groups differ; 'expected' is what each would have if they did "
            "not. Each band holds for its own group, not for all groups at once."
        ),
    ]
