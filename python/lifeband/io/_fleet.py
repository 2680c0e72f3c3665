"""From a file of a whole fleet to the rows that `summarize` takes, not yet checked."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from lifeband._base._errors import DataError, warn
from lifeband._base._options import choice
from lifeband._base._wording import counted, listed, quoted
from lifeband.data._grouping import round_in_engine

from ._decode import asks_for_encoding
from ._open import File
from ._options import FileOptions
from ._read import _columns, _survey

_ROLES = "time", "failed", "entry", "count"


@asks_for_encoding
def read_fleet(
    path: File, *, by: Sequence[str], invalid: str = "skip", **options: Any
) -> tuple[dict[str, Any], str | None]:
    """The arguments of `summarize`, and the unit of time. `options` are as for `read_lifetimes`.

    Keys stay text as the file spells it, since 007, 1.10 and 1E5 may all be part numbers.
    """
    skip = choice(invalid, ("skip", "drop", "raise"), "invalid") == "skip"
    reading = {
        each.name: options[each.name] for each in fields(FileOptions) if each.name in options
    }
    columns = _columns(options)
    survey = _survey(path, reading | {"invalid": "raise" if skip else invalid}, columns, *by)
    import narwhals as nw
    import polars as pl

    from ._ages import with_ages
    from ._lifetimes import _is_short_list, read_rows

    who = "every unit with an end date" if columns.start else "every unit"
    columns = survey.complete(with_ages(survey, columns), who, takes=("entry", "mode"))
    if len(names := list(dict.fromkeys(map(survey.table.find, by)))) < len(by):
        raise DataError("by= names one column twice; give each once")
    table = survey.table.condensed([*columns.names, *by], columns)
    # In a list of ages, a gap is no row at all.
    if skip and columns.time and not columns.has_lists:
        table.blanks_bad_cells = not _is_short_list(survey[columns.time], survey)
    keys = {f"key {place}": table.text(name, optional=True) for place, name in enumerate(by)}
    rows, unit = read_rows(survey, columns, table, **keys)
    if rows.weights is not None:
        rows = rows.having(count=rows.weights * rows.arrays.get("count", 1.0))
    survey.close(counted(len(survey.table), "row"))

    # No name in a file ends in a space, so these are no key's.
    roles = {role: f"{role} " for role in _ROLES if role in rows.arrays}
    frame = pl.DataFrame(
        {name: np.asarray(rows[role]) for role, name in roles.items()}
        | {
            name: pl.Series(rows[key], dtype=pl.String).replace("", None)
            for key, name in zip(keys, names, strict=True)
        }
    )
    for name in names:
        values = frame.get_column(name).unique().sort()
        # Other punctuation is kept, since 1.10 and 11.0 are two part numbers.
        bare = values.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s|[.,;:]+$", "")
        if len(twins := values.filter(bare.is_duplicated())):
            warn(
                f"{listed(map(quoted, twins), 4)} in column {quoted(name)} count as separate "
                "groups; spell them alike if they are not"
            )
    if (step := columns.resolution) is not None:
        query = round_in_engine(nw.from_native(frame.lazy()), "time ", roles.get("entry"), step)
        frame = query.collect().to_native()
    source = rows.source(**{role: getattr(columns, role) for role in _ROLES})
    return {"frame": frame, "by": names, **roles, "invalid": invalid, "_source": source}, unit
