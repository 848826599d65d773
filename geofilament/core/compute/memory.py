"""How much memory this process may still take."""

from __future__ import annotations

import os
import sys
from pathlib import Path

# Assumed where the system does not say (Windows): what a modest laptop can spare.
FALLBACK_BYTES = 4 << 30

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """The least of the machine's memory, a container's limit and `ulimit`, less what is in use."""
    if sys.platform == "win32":
        return FALLBACK_BYTES
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    pages = _numbers("/proc/self/statm") or [0] * 6
    mapped, resident, data = pages[0] * page, pages[1] * page, pages[5] * page
    room = [os.sysconf("SC_PHYS_PAGES") * page - resident]
    room += [limit - resident for path in _CONTAINER_LIMITS for limit in _numbers(path)]
    for kind, used in ((resource.RLIMIT_AS, mapped), (resource.RLIMIT_DATA, data)):
        limit = resource.getrlimit(kind)[0]
        if limit != resource.RLIM_INFINITY:
            room.append(limit - used)
    return max(min(room), 0)


def format_bytes(size: float) -> str:
    """Word a size in MiB or GiB."""
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"


def _numbers(path: str) -> list[int]:
    try:
        return [int(word) for word in Path(path).read_text().split() if word.isdigit()]
    except OSError:
        return []
