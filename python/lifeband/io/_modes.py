"""Finding a column of failure modes that the user did not name.

It is read as a covariate first, so that a wrong guess can change no age or status, and so that all
its rows can be held against the status.
"""

from __future__ import annotations

import numpy as np

from lifeband._base._display import in_natural_order
from lifeband._base._errors import warn
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._columns import as_labels
from lifeband.data._lifetimes import Lifetimes

from ._guess import Survey
from ._profile import Profile
from ._words import MODE

# More labels than this are free text.
_MOST_MODES = 50
_UNKNOWN = "unknown"


def mode_column(survey: Survey) -> Profile | None:
    """The one unused column whose name and few values suggest failure modes."""
    named = [c for c in survey.free if c.suggests(MODE) and c.kind != "date"]
    named = [c for c in named if 0 < len(c.throughout[0]) <= _MOST_MODES]
    if len(named) > 1:
        survey.table.notes.append(
            f"columns {listed(c.shown for c in named)} could each hold failure modes; to use one, "
            f"pass mode={named[0].ref!r} or the like"
        )
    return named[0] if len(named) == 1 else None


def with_modes(
    survey: Survey, column: Profile, groups: dict[str, Lifetimes]
) -> dict[str, Lifetimes]:
    """The groups with their covariate `column` taken away, and made their modes if it fits."""
    labels = {name: as_labels(data.covariates[column.ref], "mode") for name, data in groups.items()}
    modes = {each for name, data in groups.items() for each in labels[name][data.failed]} - {""}
    others = {each for name, data in groups.items() for each in labels[name][~data.failed]}
    if shared := sorted(modes & others):
        survey.table.notes.append(
            f"column {column.shown} was not taken for failure modes, since units that did not fail "
            f"have {quoted(shared[0])} too; if it holds them, pass mode={column.ref!r}"
        )
    elif modes:
        survey.take("mode", column)
    found, unknown = {}, 0.0
    for name, data in groups.items():
        rest = {key: values for key, values in data.covariates.items() if key != column.ref}
        mode = None
        if modes and not shared:
            blank = data.failed & (labels[name] == "")
            mode = np.where(data.failed, np.where(blank, _UNKNOWN, labels[name]), "")
            unknown += data._total(blank)
        found[name] = data._take(mode=mode, _covariates=rest or None)
    if unknown:
        modes.add(_UNKNOWN)
        warn(
            f"column {column.shown} is empty for {counted(unknown, 'failure')}, now given the mode "
            f"{_UNKNOWN!r}; the other modes are understated by whichever of those were theirs"
        )
    for data in found.values():
        data._set(_modes=() if shared else tuple(in_natural_order(modes)))
    return found
