"""python -m calibration [STUDY ...]: exits with 1 if a figure is out of its range."""

import sys
import time
from pathlib import Path

from . import STUDIES, study
from ._ranges import running

PAGES = Path(__file__).parents[1] / "docs" / "calibration"


def main(names, pages=PAGES):
    if unknown := set(names) - set(STUDIES):
        sys.exit(f"no study is called {', '.join(sorted(unknown))}; there are {', '.join(STUDIES)}")
    faults = []
    for name in names or STUDIES:
        began = time.monotonic()
        with running() as run:
            text = study(name).page()
        if text is None:
            print(f"left {name} as it is, since its data are absent")
            continue
        path = pages / f"{name.replace('_', '-')}.md"
        origin = (
            f"Written by `make calibration ONLY={name}`. Seeds are fixed, so a rerun repeats it."
        )
        path.write_text(f"{text.strip()}\n\n{origin}\n", encoding="utf-8")
        print(f"wrote {path.name} in {time.monotonic() - began:.0f} s; judged {run.judged} figures")
        faults += [f"{name}: {fault}" for fault in run.faults]
        if not run.judged:
            faults.append(f"{name}: no figure has an allowed range")
    if faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main(sys.argv[1:])
