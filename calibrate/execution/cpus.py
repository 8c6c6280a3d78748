"""How many cores this process may really use. Ray would count the whole machine's."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def available_cpus(
    cgroups: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> int:
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min([visible, *_slurm_limits(), *_cgroup_limits(cgroups, membership)]))


def _slurm_limits() -> Iterator[int]:
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        if os.environ.get(name, "").isdigit():
            yield int(os.environ[name])


def _cgroup_limits(root: Path, membership: Path) -> Iterator[int]:
    for group in _own_groups(membership):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            folder = root / group if len(files) == 1 else root / "cpu" / group
            # No such file, or a quota of "max" or -1, means no limit.
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield math.floor(quota / period)


def _own_groups(membership: Path) -> set[Path]:
    """This process's groups and all above them: a limit anywhere on the way binds."""
    groups = {Path()}
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            group = Path(line.split(":", 2)[-1].lstrip("/"))
            groups |= {group, *group.parents}
    return groups
