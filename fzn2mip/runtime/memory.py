"""How much memory a process and its descendants hold."""

from __future__ import annotations


def exceeds(pid: int, limit: int) -> bool:
    import psutil

    try:
        root = psutil.Process(pid)
        family = [root, *root.children(recursive=True)]
        if sum(process.memory_info().rss for process in family) <= limit:
            return False
        # Forked processes share most pages, which the quick measure counts once for each.
        sizes = [process.memory_full_info() for process in family]
        return sum(getattr(size, "pss", size.uss) for size in sizes) > limit
    except psutil.Error:
        return False
