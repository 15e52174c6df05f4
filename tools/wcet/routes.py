# SPDX-License-Identifier: GPL-2.0-only
"""The ways through pool/ that are counted, and those that are not."""

from dataclasses import dataclass

# The functions of FORKS that a path has entered.
Trail = frozenset[str]

HEADER_ALLOC = "__hf_pool_dmapool_alloc"
ALLOCS = ("hf_pool_alloc", "hf_pool_try_alloc", "hf_pool_alloc_aligned",
          "hf_pool_dma_alloc", HEADER_ALLOC)
FREES = ("hf_pool_free", "hf_pool_free_deferred")
# These take no lock, and are the same in a class and in a heap.
LOOKUPS = ("hf_pool_dma_addr", "hf_pool_contains")
CALLS = (*ALLOCS, *FREES, *LOOKUPS)
HEADINGS = dict(zip(CALLS, (
    "alloc", "try_alloc", "aligned", "dma_alloc", "header", "free",
    "deferred", "dma_addr", "contains")))

FAST, WHOLE = "fast path", "whole call"

_SLOW = {"hf_alloc_slow", "hf_free_slow", "hf_dma_pool_alloc_slow",
         "hf_request_refill", "hf_scan_leaf"}
_FIXED_HEAP = {"hf_alloc_from_fixed_heap", "hf_free_to_fixed_heap"}
_SOME_HEAP = {"hf_alloc_from_growing_heap", "hf_alloc_on_this_cpu",
              "hf_free_to_any_heap"}
_SLOW_HEAP = {"hf_try_heap", "hf_claim_in_heap", "hf_put_claimed_in_heap",
              "hf_heap_defer"}
_SLOW_CLASS = {"hf_try_class", "hf_slots_set_state", "hf_slots_defer"}
_SEARCHES = {"hf_set_find", "hf_set_find_aligned"}
_GROWTH = {"hf_request_refill", "hf_alloc_from_growing_heap", *_SEARCHES,
           "hf_scan_leaf"}
FORKS = _SLOW | _FIXED_HEAP | _SOME_HEAP | _SLOW_HEAP | _SLOW_CLASS | _GROWTH

# The functions that may have loops, how many, and what each goes round for.
LOOPS = {
    **dict.fromkeys((*FREES, *LOOKUPS, "hf_index_find",
                     "hf_free_to_any_heap"), (1, "index")),
    **dict.fromkeys(_SEARCHES, (1, "looks")),
    "hf_scan_leaf": (1, "leaf"),
}

# As in pool/pool.h and heap/set.h.
_FANOUT = _MAX_LOOKS = 32
CPUS = 32


def _inner_levels(segments: int) -> int:
    """A full node of the index is split into halves."""
    levels = 0
    while segments > _FANOUT:
        segments, levels = segments // (_FANOUT // 2), levels + 1
    return levels


@dataclass(frozen=True)
class Pool:
    """A row of the tables. `regions` is 1 if the pool cannot grow."""
    kind: str
    regions: int

    def __str__(self) -> str:
        return self.kind + f", {self.regions:,} regions" * (self.regions > 1)

    def turns(self) -> dict[str, int]:
        """The most times that each loop goes round."""
        arenas = {"32 classes": 32, "32 classes and spare room": 33,
                  "per-CPU": CPUS}.get(self.kind, 1)
        # All arenas share each region that max_regions adds.
        segments = (self.regions * arenas if self.regions <= 32
                    else self.regions + arenas - 1)
        return {"index": _inner_levels(segments) + 1, "leaf": _FANOUT,
                "looks": min(self.regions, _MAX_LOOKS)}

    def has(self, call: str) -> bool:
        if self.kind == "header":
            return call in (HEADER_ALLOC, "hf_pool_free")
        return call != HEADER_ALLOC

    def can_take(self, call: str, trail: Trail) -> bool:
        if not self.has(call) or (self.regions == 1 and trail & _GROWTH):
            return False
        if self.kind in ("header", "32 classes"):
            return not trail & (_FIXED_HEAP | _SOME_HEAP | _SLOW_HEAP
                                | _SEARCHES)
        if self.kind == "32 classes and spare room":
            return not trail & (_FIXED_HEAP | _SOME_HEAP)
        if trail & _SLOW_CLASS:
            return False
        if (self.kind, self.regions) == ("plain", 1):
            return not trail & _SOME_HEAP
        if call in FREES or self.regions > 1:
            on_cpu = self.kind == "plain" and "hf_alloc_on_this_cpu" in trail
            return not (trail & _FIXED_HEAP or on_cpu)
        return True

    def has_fast_path(self, call: str) -> bool:
        """A heap leaves a request for a device to the slow path."""
        return self.has(call) and (call != "hf_pool_dma_alloc"
                                   or "classes" in self.kind)


POOLS = (Pool("header", 32), Pool("header", 65536), *(
    Pool(kind, regions) for kind in (
        "32 classes", "32 classes and spare room", "plain", "per-CPU")
    for regions in (1, 32, 65536)))


def is_fast(trail: Trail) -> bool:
    return not trail & _SLOW


def is_impossible(call: str, trail: Trail) -> bool:
    """The code has such a path, but no pool leads along it: a block is in a
    class or in a heap, and the header's pool has no heap."""
    in_heap = trail & (_FIXED_HEAP | _SOME_HEAP)
    if call == HEADER_ALLOC:
        return bool(trail & {"hf_try_heap", *_SEARCHES})
    # A larger alignment is the caller's or a class's, and has no fast path.
    if "hf_set_find_aligned" in trail and (
            in_heap or call in ALLOCS[:2] and "hf_try_class" not in trail):
        return True
    if call in FREES and trail & _SLOW_CLASS and trail & _SLOW_HEAP:
        return True
    return bool(in_heap and trail & _SLOW_CLASS
                or trail & _FIXED_HEAP and trail & _GROWTH)


# A path that reaches one of these is not counted.
LEFT_OUT = {
    "waiting for the lock": ("hf_lock_contended", "queued_spin_lock_slowpath",
                             "__SCT__queued_spin_lock_slowpath"),
    "being preempted": ("preempt_schedule_notrace",
                        "preempt_schedule_notrace_thunk",
                        "dynamic_preempt_schedule_notrace",
                        "__SCT__preempt_schedule_notrace"),
    "a debug pool, or tracing": (
        "hf_try_debug_arenas", "hf_debug_check_block", "hf_debug_poison",
        "hf_trace_alloc", "memchr_inv", "should_fail"),
    "borrowing from other CPUs": ("hf_borrow",),
    "recording a driver's bug, or freeing a block that was mapped": (
        "hf_free_if_mapped", "hf_report_pointer", "hf_report_heap_damage",
        "hf_free_found_damage"),
    "the header's work that dma_pool has too: growing, and clearing a block": (
        "hf_grow_in_call", "hf_dma_pool_clear"),
    "setting a slot aside after the device's mask was narrowed": (
        "hf_dma_pool_set_aside",),
    "a failed check of the compiler's": (
        "__stack_chk_fail", "__ubsan_handle_out_of_bounds",
        "__ubsan_handle_shift_out_of_bounds",
        "__ubsan_handle_load_invalid_value"),
}

CALLS_LEFT_OUT = {
    "may sleep": ("hf_pool_create", "devm_hf_pool_create", "hf_pool_destroy",
                  "hf_pool_check", "hf_pool_grow", "hf_pool_shrink",
                  "hf_pool_mmap"),
    "may add a region": ("hf_pool_alloc_or_grow",),
    "create or destroy a dma_pool": tuple(
        f"__hf_pool_dmapool_{verb}"
        for verb in ("create", "manage", "release", "destroy")),
    "clear or copy a block": ("hf_pool_zalloc", "hf_pool_calloc",
                              "hf_pool_realloc"),
    "loop over the classes and heaps": (
        "hf_pool_get_stats", "hf_pool_reset_peaks", "hf_pool_size_for"),
    "only read": ("hf_pool_usable_size", "hf_pool_default"),
}

# The kernel's own code, of which only the call is counted.
OUTSIDE = {"irq_work_queue", "__rcu_read_lock", "__rcu_read_unlock"}
