# SPDX-License-Identifier: GPL-2.0-only
"""The ways through pool/calls.c that are counted, and those that are not."""

from functools import cache

# The functions of FORKS that a path has entered, in order.
Trail = tuple[str, ...]

# Each counted call, and what the names of its copies start with.
CALLS = {
    "hf_pool_alloc": "alloc",
    "hf_pool_free": "free",
    "hf_pool_alloc_aligned": "aligned",
    "hf_pool_dma_alloc": "aligned",
    "hf_pool_try_alloc": "try",
    "hf_pool_free_deferred": "deferred",
    "hf_pool_contains": "",
    "hf_pool_dma_addr": "",
    "hf_pool_default": "",
}
_ALIGNED = {"alloc": "aligned", "try": "try_aligned"}
_ASK = "hf_request_region"


def _kinds(stem: str, growing: str) -> dict[Trail, str]:
    heap, cpu, slot = (f"hf_{stem}{growing}_{part}"
                       for part in ("heap", "cpu", "slot"))
    kinds: dict[Trail, str] = {(heap,): "", (cpu,): "percpu", (slot,): "class",
                               (slot, heap): "spare"}
    if stem in _ALIGNED:
        kinds[slot, f"hf_{_ALIGNED[stem]}{growing}_heap"] = "spare-aligned"
    for trail, kind in list(kinds.items()):
        if stem == "deferred":
            how = "hf_defer_slot" if kind == "class" else "hf_defer_block"
            kinds[*trail, how] = f"{kind}-queued"
        elif growing and stem != "free":
            # A full class asks for a region, and then its spare room may too.
            asked = (trail[0], _ASK, *trail[1:])
            for asking in (asked, (*trail, _ASK), (*asked, _ASK)):
                kinds[asking] = f"{kind}-asks"
    return kinds


@cache
def of(function: str) -> dict[Trail, str]:
    """The name of each trail that a call may take. Without a fork, it
    returns at once, or has no copies."""
    names: dict[Trail, str] = {(): function}
    for growing in ("", "_growing") if CALLS.get(function) else ():
        for trail, kind in _kinds(CALLS[function], growing).items():
            words = filter(None, (growing[1:], *kind.split("-")))
            names[trail] = f"{function}:{'-'.join(words)}".rstrip(":")
    return names


FORKS = {fork for call in CALLS for trail in of(call) for fork in trail}

# A path that reaches one of these is not counted.
LEFT_OUT = {
    "waiting for the lock": ("queued_spin_lock_slowpath",
                             "__SCT__queued_spin_lock_slowpath"),
    "a debug pool, tracing, an NMI's call that would wait, a bad alignment, "
    "or a device's address aligned to more than a page": (
        "hf_alloc_slow", "hf_free_slow"),
    "borrowing from other CPUs": ("hf_borrow",),
    "recording a driver's bug": ("hf_refuse", "hf_report_stop"),
    "recording that a pool or a class has run out for the first time": (
        "hf_first_full", "hf_first_failure"),
    "a failed check of the compiler's": (
        "__stack_chk_fail", "__ubsan_handle_out_of_bounds",
        "__ubsan_handle_shift_out_of_bounds"),
}

CALLS_LEFT_OUT = {
    "may sleep": ("hf_pool_create", "devm_hf_pool_create", "hf_pool_destroy",
                  "hf_pool_check", "hf_pool_grow", "hf_pool_mmap"),
    "clear or copy a block": ("hf_pool_zalloc", "hf_pool_calloc",
                              "hf_pool_realloc"),
    "loop over the classes or arenas": ("hf_pool_get_stats",
                                        "hf_pool_size_for"),
    "share the slow path of debug pools": ("hf_pool_usable_size",),
}

# The kernel's own code, of which only the call is counted.
OUTSIDE = {"irq_work_queue"}
