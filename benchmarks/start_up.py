"""The time to import, in a new interpreter."""

import subprocess
import sys

from ._race import Race


def start(module):
    return subprocess.run([sys.executable, "-c", f"import {module}"], check=False).returncode


def agree(first, second):
    assert first == second == 0


def races():
    peer = {"`import numpy`": lambda: start("numpy")}
    yield Race("`import lifeband`", lambda: start("lifeband"), peer, agree, target=0.5)
