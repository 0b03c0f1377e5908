"""How much more memory this process may take.

The machine's free memory is only one bound. SLURM and containers set a cgroup's limit,
and shells ``ulimit``; past those a process is killed or fails halfway.
"""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
# By file system: the limit, the use, and the prefix of the totals in memory.stat.
_CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ""),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_"),
}


def available_memory() -> tuple[int, str]:
    """Return the bytes that are left, and the limit that binds, or "" for none."""
    bounds = [(psutil.virtual_memory().available, "")]
    if sys.platform == "linux":
        bounds += [*_under_ulimit(), *_under_cgroups()]
    n_bytes, limit = min(bounds)
    return max(n_bytes, 0), limit


def _under_ulimit() -> Iterator[tuple[int, str]]:
    process = psutil.Process()
    used = process.memory_info()
    for resource, taken, name in (
        (psutil.RLIMIT_AS, used.vms, "ulimit -v"),
        (psutil.RLIMIT_DATA, used.data, "ulimit -d"),
    ):
        limit, _ = process.rlimit(resource)
        if limit != psutil.RLIM_INFINITY:
            yield limit - taken, name


def _under_cgroups() -> Iterator[tuple[int, str]]:
    for folder, (limit, use, prefix) in _cgroup_folders():
        # A group without a limit has no such file, or says "max".
        with suppress(OSError, ValueError):
            left = int((folder / limit).read_text()) - int((folder / use).read_text())
            yield left + _cached(folder, prefix), "the job's or container's limit"


def _cached(folder: Path, prefix: str) -> int:
    """Return the cache of files, which counts as used but is given up on demand."""
    try:
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
    except OSError:
        return 0
    return sum(int(counts.get(f"{prefix}{k}_file", 0)) for k in ("active", "inactive"))


def _cgroup_folders() -> Iterator[tuple[Path, tuple[str, str, str]]]:
    """Yield this process's groups and those above them, whose limits bind too."""
    try:
        memberships, mounts = (
            (_PROCESS / name).read_text(errors="replace").splitlines()
            for name in ("cgroup", "mountinfo")
        )
    except OSError:
        return
    groups = {}
    for line in memberships:
        _, controllers, path = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(path)
    for line in mounts:
        mount, _, system = line.partition(" - ")
        if (kind := system.partition(" ")[0]) in groups:
            root, point = mount.split()[3:5]
            # A container is shown its own group as the top.
            group = groups[kind]
            inner = group.relative_to(root if group.is_relative_to(root) else group)
            for level in (inner, *inner.parents):
                yield Path(point, level), _CGROUP_FILES[kind]
