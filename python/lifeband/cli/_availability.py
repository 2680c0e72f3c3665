"""`lifeband availability`."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from lifeband import Lifetimes, read_spells
from lifeband._base._errors import DataError
from lifeband._base._groups import for_each
from lifeband._base._wording import counted
from lifeband.results._estimate import Estimate
from lifeband.systems._spares._availability import Availability
from lifeband.systems._spares._availability import availability as estimate

from . import _text
from ._assemblies import Draws, estimate_columns, fraction, own_limits
from ._by import combined
from ._input import InputFile, LifetimesFile, column
from ._options import Level, number_list
from ._output import Answer

FLAGS = {"life": "--life"}
_FRACTIONS = {
    "availability": "availability",
    "mean_residual_ratio": "  before bias correction",
    "exponential": "  under the exponential model",
    "distribution_free": "  with no model",
    "plain_ratio": "  plain ratio of means",
    "proportional_hazards_bound": "  proportional-hazards bound",
    "replacement_cost": "  lost to planned replacement",
    "mean_ratio": "mean share of a cycle up",
    "repair_in_time": "repairs that end in time",
}
# CSV has these last, so that the other rows keep their places.
_PLAIN = "plain_ratio", "mean_residual_ratio"
_TIMES = {
    "time_to_first_failure": "to the first outage",
    "up_time": "between outages",
    "down_time": "of an outage",
}
# These describe a whole row, which they cannot where it also holds a repair.
_ONLY_WITH_TWO_FILES = (
    *("example", "entry", "start", "end", "as_of", "resolution"),
    *("mode", "suspensions", "suspension_count"),
)
_HOW_SAVED = "encoding", "separator", "decimal", "totals"

Spells = tuple[Lifetimes, Lifetimes]


@dataclass(frozen=True, kw_only=True)
class SpellsFile(LifetimesFile):
    """A file of lives, which may have a column of repair times too."""

    time: Annotated[
        str | None,
        typer.Option("--life", "--time", metavar="COLUMN", help="Lives. Guessed if not given."),
    ] = None
    repair: Annotated[str | None, column("Lengths of repairs. Guessed if not given.")] = None
    repair_file: Annotated[
        str | None, typer.Option(metavar="FILE", help="Read the repairs from this other file.")
    ] = None
    repair_count: Annotated[
        str | None, column("Of --repair-file: how many repairs each row stands for.")
    ] = None

    @property
    def paths(self) -> list[str | None]:
        return [self.file, *filter(None, [self.repair_file])]

    def spells(self, paired: bool, by: str | None) -> dict[str, Spells]:
        """The lives and repairs of each group."""
        if self.repair_file is None:
            others = (*_ONLY_WITH_TWO_FILES, "repair_count")
            if given := [name for name in others if getattr(self, name) is not None]:
                raise DataError(f"{given[0]}= needs the repairs on their own; pass --repair-file")
            but = *others, "time", "repair_file"
            return self.read_groups(read_spells, by, *but, life=self.time, paired=paired)
        if paired or by is not None:
            raise DataError("--paired and --by need lives and repairs in the rows of one file")
        lives = self.groups(None, "repair", "repair_file", "repair_count")[""]
        try:
            return {"": self._with_repairs(lives)}
        except DataError:
            # The two files may be saved in different ways, so these serve only where they must.
            saved = {name: getattr(self, name) for name in _HOW_SAVED}
            if self.repair_file == "-" or not any(saved.values()):
                raise
        return {"": self._with_repairs(lives, **saved)}

    def _with_repairs(self, lives: Lifetimes, **saved: Any) -> Spells:
        source = InputFile(file=self.repair_file, invalid=self.invalid, **saved)
        try:
            found = source.read(
                read_spells, lives=lives, repair=self.repair, count=self.repair_count
            )
        except DataError as error:
            # --count and --ignore are about the file of lives.
            message = re.sub(r"ignore=\[.*?\]", "--repair with its column of repairs", str(error))
            raise DataError(message.replace(" count=", " repair_count=")) from None
        self.notes.extend(note.replace(" count=", " repair_count=") for note in source.notes)
        return found


def availability(
    source: SpellsFile,
    level: Level,
    draws: Draws,
    paired: Annotated[
        bool, typer.Option("--paired", help="Each row is a life and the repair that ran during it.")
    ] = False,
    replace_at: Annotated[
        list[str] | None,
        typer.Option(
            metavar="AGES", help="Take each unit out at this age, or at one of these at random."
        ),
    ] = None,
    by: Annotated[str | None, column("One system for each value of this column.")] = None,
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Assume exponential, or mean-residual.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="Of the limits: jackknife, bca and others.")
    ] = "tail-guarded",
) -> Answer:
    """How much of the time a unit with one spare and one repair shop is up."""
    ages = number_list(replace_at, "--replace-at")
    options = {"model": model, "replace_at": ages, **level.keywords, **draws.keywords}

    def answer(samples: Spells) -> Answer:
        return _answer(estimate(*samples, paired=paired, method=method, **options), level)

    groups = source.spells(paired, by)
    lives = {name: life for name, (life, _) in groups.items()}
    return combined(by, for_each(groups, answer), lives, compare=False)


def _answer(found: Availability, level: Level) -> Answer:
    rows: dict[str, Estimate] = {
        name: row
        for name in (*_FRACTIONS, *_TIMES)
        if name != (found.model or "distribution_free")
        and (row := getattr(found, name)) is not None
    }
    fields = {"estimate": "value"} | {name: name for name in _text.limit_names(level.side)}
    shares = {label: rows[name] for name, label in _FRACTIONS.items() if name in rows}
    table = {
        heading: [fraction(getattr(row, field)) for row in shares.values()]
        for heading, field in fields.items()
    }
    life, repairs = found.life, counted(found.repair.n_units, "repair")
    lives = "1 life" if life.n_units == 1 else f"{life.n_units:,} lives"
    cut = f" ({life.n_units - life.n_failures:,} censored)" * (life.n_failures < life.n_units)
    age = "random ages that average" if found.random_replacement else "age"
    terms = [
        ", in pairs" * found.paired,
        "" if found.replace_at is None else f", replaced at {age} {_text.number(found.replace_at)}",
        "" if found.model is None else f", under the {found.model} model",
    ]
    unseen = [
        _text.paragraph(
            "No repair in these data was late. That does not make the system perfect: quote the "
            "lower limit, not the estimate."
        )
    ] * math.isnan(found.down_time.value)
    return Answer(
        blocks=[
            _text.paragraph(f"One unit with a spare: {lives}{cut} and {repairs}{''.join(terms)}"),
            _text.table({"fraction": list(shares), **table}, labels=1),
            _text.estimates(
                {label: rows[name] for name, label in _TIMES.items()},
                _text.with_unit("mean time", found.unit),
            ),
            *unseen,
        ],
        remarks=[
            _text.paragraph(
                f"{own_limits(level)} Limits allow for repairs somewhat longer than the longest "
                "seen, but not for a kind of delay that the data never show."
            ),
            _text.paragraph(
                "The bound takes the failure rates of lives and repairs to be proportional. It is "
                "a floor if a new unit is better than a used one, and a ceiling if it is worse."
            ),
            _text.paragraph(f"Limits: {found.availability.method}."),
        ],
        record=found._summary(),
        columns=estimate_columns(dict(sorted(rows.items(), key=lambda row: row[0] in _PLAIN))),
        draw=found.plot,
    )
