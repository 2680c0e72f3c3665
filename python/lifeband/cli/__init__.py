"""The `lifeband` command. Each subcommand is one file, listed in `_app.COMMANDS`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from lifeband._base._errors import require

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line and exit."""
    try:
        require("typer", "cli")
    except ImportError as error:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    from ._app import build

    build()(args=arguments, prog_name="lifeband")
