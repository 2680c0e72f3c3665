"""The list of commands."""

from __future__ import annotations

from importlib import import_module
from typing import Annotated

import typer

from ._command import as_command

# Each is the function of that name in the module `_name`.
COMMANDS = (
    "rate",
    "reliability",
    "fit",
    "forecast",
    "fleet",
    "modes",
    "regress",
    "replace",
    "plan",
    "renewal",
    "repairs",
    "system",
    "chain",
    "bundle",
    "availability",
    "report",
)


def _show_version(asked: bool) -> None:
    if asked:
        import lifeband

        print(f"lifeband {lifeband.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Reliability analysis that assumes no distribution, with limits that hold their level.

    Try: lifeband rate --example air_conditioners --plot rate.png
    """


def build() -> typer.Typer:
    """The application. Its help and errors are plain text, so users' text is never markup."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top)
    for name in COMMANDS:
        module = import_module(f"lifeband.cli._{name}")
        app.command(name)(as_command(getattr(module, name), getattr(module, "FLAGS", {})))
    return app
