"""Peak memory, read from Linux's account of the process so that Rust's allocations count too."""

import ctypes
import gc
import re
from pathlib import Path


def _resident(field):
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[1])


def peak_bytes(work):
    """How far `work()` raises the resident memory, or None where that cannot be read."""
    gc.collect()
    try:
        # Freed memory that the allocator keeps would be reused unseen.
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")
        before = _resident("VmRSS")
    except (OSError, AttributeError, TypeError):
        return None
    work()
    return _resident("VmHWM") - before
