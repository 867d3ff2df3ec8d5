"""A hint to the memory allocator, for the processes that are femrel's own: its command and its workers."""


def keep_freed_memory() -> None:
    """Make glibc keep the solver's temporary arrays instead of handing them back to the system.

    glibc raises its threshold for that to the largest block that it has seen freed. Without a large first
    block, a sixth of a small solve goes to page faults. Other allocators are not affected.
    """
    import numpy as np

    np.empty(16 * 2**20, np.uint8)
