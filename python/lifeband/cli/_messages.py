"""Notes, warnings and errors, which go to standard error."""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Collection, Mapping

from ._text import printable

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_VALUE = rf"{_QUOTED}|[\w.+-]*\w"
_LIST = rf"[\[(](?:(?:{_VALUE}),? ?)*[\])]"
# The first branch passes over quoted text, which is the user's own.
_ARGUMENT = re.compile(rf"(?<![\w=])(?:{_QUOTED})|\b([a-z_]+)=({_LIST}|{_VALUE})?")


def say(kind: str, message: str) -> None:
    """Print one line."""
    print(f"{kind}: {printable(message)}", file=sys.stderr)


def in_flags(message: str, options: Collection[str], flags: Mapping[str, str]) -> str:
    """Reword `failure_values=[2]` as `--failure-values 2`, for the options of this command."""

    def reword(match: re.Match[str]) -> str:
        name, value = match[1], match[2] or ""
        # A quoted value is a column's name, and the options for columns keep their names.
        if name in flags and not (name in options and value.startswith(("'", '"'))):
            flag = flags[name]
        elif name in options:
            flag = "--" + name.replace("_", "-")
        else:
            return match[0]
        if value in ("", "True"):
            return flag
        words = [_shell_word(item) for item in re.findall(_VALUE, value)]
        return f"{flag} {(f' {flag} ' if value[0] == '[' else ' ').join(words)}"

    return _ARGUMENT.sub(reword, message)


def _shell_word(item: str) -> str:
    text = item[1:-1] if item[0] in "'\"" else item
    return f"'{text}'" if text in (".", ",") else shlex.quote(text)
