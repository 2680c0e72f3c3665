"""Reading an expression such as ``pump & (a | b) & 2of(x, y, z)``.

The text is only ever matched, never run. Brackets go on a list, so they may nest to any depth.
"""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass, field
from typing import NoReturn

from lifeband._base._errors import DataError

from ._gates import GateBuilder, Gates

_TOKEN = re.compile(
    r"""(?P<space>\s+|\#[^\r\n]*)
    | (?P<vote>[0-9]{1,9})[ ]?(?i:of)\s*\(
    | "(?P<double>[^"\r\n]*)" | '(?P<single>[^'\r\n]*)'
    | (?P<name>\w[\w.\-]*)
    | (?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)
_NOT_COHERENT = "'not' and 'xor' are not allowed, since a failure must never mend the system"
_HINTS = {
    **dict.fromkeys(["!", "~", "^", "¬", "not", "xor"], _NOT_COHERENT),
    **dict.fromkeys(["and", "*"], "write & for parts in series"),
    **dict.fromkeys(["or", "+"], "write | for parts in parallel"),
    **dict.fromkeys(["'", '"'], "this quote is not closed on its line"),
}


@dataclass
class _Bracket:
    start: int
    # How many of the arguments must work, if the bracket belongs to a vote.
    working: int | None = None
    arguments: list[int] = field(default_factory=list)
    alternatives: list[int] = field(default_factory=list)
    chain: list[int] = field(default_factory=list)

    def end_chain(self, builder: GateBuilder) -> None:
        self.alternatives.append(builder.series(self.chain))
        self.chain = []

    def end_argument(self, builder: GateBuilder) -> None:
        self.end_chain(builder)
        self.arguments.append(builder.parallel(self.alternatives))
        self.alternatives = []


def parse(text: str) -> Gates:
    if not isinstance(text, str):
        raise DataError(f"the structure must be text such as 'a & (b | c)', not {text!r:.60}")
    text = unicodedata.normalize("NFC", text)

    def refuse(offset: int, problem: str) -> NoReturn:
        line, column = text.count("\n", 0, offset) + 1, offset - text.rfind("\n", 0, offset)
        place = f"line {line}, column {column}" if "\n" in text.strip() else f"column {column}"
        raise DataError(f"the structure cannot be read at {place}: {problem}")

    builder, brackets, wants_part, previous = GateBuilder(), [_Bracket(0)], True, ""
    for token in _TOKEN.finditer(text):
        kind, word, inner = token.lastgroup, token[0], brackets[-1]
        if kind is None or kind == "space":
            continue
        if wants_part and (kind == "vote" or word == "("):
            brackets.append(_Bracket(token.start(), int(token[kind]) if kind == "vote" else None))
        elif wants_part and kind != "mark":
            if not token[kind].strip():
                refuse(token.start(), "a name cannot be blank")
            inner.chain.append(builder.component(token[kind]))
            wants_part = False
        elif wants_part:
            hint = _HINTS.get(word, "expected a name, '(' or a vote such as 2of(a, b, c)")
            refuse(token.start(), f"found {word!r}; {hint}")
        elif word in ("&", "|") or (word == "," and inner.working is not None):
            if word == "|":
                inner.end_chain(builder)
            elif word == ",":
                inner.end_argument(builder)
            wants_part = True
        elif word == ")" and len(brackets) > 1:
            brackets.pop().end_argument(builder)
            working, count = 1 if inner.working is None else inner.working, len(inner.arguments)
            if not 1 <= working <= count:
                refuse(inner.start, f"{working}of(...) has {count} parts; ask for 1 to {count}")
            brackets[-1].chain.append(builder.fails_with(count - working + 1, inner.arguments))
        else:
            refuse(token.start(), f"found {word!r:.60}; {_hint_after(previous, word)}")
        previous = word
    if wants_part:
        refuse(len(text.rstrip()), "it ends where a name should follow, as in 'a & (b | c)'")
    if len(brackets) > 1:
        refuse(brackets[-1].start, "this bracket is never closed")
    brackets[0].end_argument(builder)
    return builder.finish(brackets[0].arguments[0])


def _hint_after(previous: str, word: str) -> str:
    if previous.lower() in ("not", "xor"):
        return _NOT_COHERENT
    if word == ")":
        return "no bracket is open"
    if word == ",":
        return "commas belong in a vote such as 2of(a, b, c)"
    return _HINTS.get(word.lower(), "expected & or |; put a name with spaces or signs in quotes")
