# SPDX-License-Identifier: GPL-2.0-only
"""The ways through pool/ that are counted, and those that are not."""

from dataclasses import dataclass

# The MARKS of the functions that a path has entered.
Trail = frozenset[str]

HEADER_ALLOC = "__hf_pool_dmapool_alloc"
REALLOC = "hf_pool_realloc"
CLEARING = ("hf_pool_zalloc", "hf_pool_calloc")
ALIGNING = ("hf_pool_alloc_aligned", "hf_pool_dma_alloc")
ALLOCS = ("hf_pool_alloc", "hf_pool_try_alloc", *ALIGNING, HEADER_ALLOC)
FREES = ("hf_pool_free", "hf_pool_free_deferred")
# These take no lock, and are the same in a class and in a heap.
LOOKUPS = ("hf_pool_dma_addr", "hf_pool_contains")
CALLS = (*ALLOCS, *CLEARING, REALLOC, *FREES, *LOOKUPS)

FAST, WHOLE, CONTENDED = "fast path", "whole call", "with contention"
REFUSED, PARTS = "refused free", "what contention adds"

# A function drops the lock that it takes, so its longest path bounds how long
# it holds that lock. A path ends where it enters one of AFTER_THE_LOCK.
BY_CALL, BY_ALIGNED = "held by a call", "held by an aligned request"
BY_STATS, BY_GROWTH = "held by statistics", "held by growth"
FURTHER_HEAP = "further heap"
_ORDINARY = ("hf_alloc_fixed", "hf_alloc_growing")
_ALIGNED = ("hf_alloc_fixed_aligned", "hf_alloc_growing_aligned")
_CLEAR = ("hf_clear", "hf_clear_block")
PART_FUNCTIONS = {
    BY_CALL: ("hf_alloc_from_class", *_ORDINARY, "hf_free_to_class",
              "hf_free_to_heap", "hf_free_to_fixed_heap", "hf_claim_in_heap",
              "hf_free_claimed", "hf_resize"),
    BY_ALIGNED: _ALIGNED,
    BY_STATS: ("hf_read_arena", "hf_heap_serves"),
    BY_GROWTH: ("hf_attach", "hf_detach"),
    FURTHER_HEAP: ("hf_borrow_from",),
}
AFTER_THE_LOCK = frozenset({
    *_ORDINARY, *_ALIGNED, "hf_fail", "hf_fail_spill", "hf_finish_block",
    *_CLEAR, "hf_free_slow", "hf_kick", "hf_kick_to_finish",
    "hf_report_pointer", "hf_borrow"})

HEADINGS = {
    **dict(zip(CALLS, ("alloc", "try_alloc", "aligned", "dma_alloc", "header",
                       "zalloc", "calloc", "realloc", "free", "deferred",
                       "dma_addr", "contains"))),
    **dict(zip(PART_FUNCTIONS, ("call holds", "aligned", "stats", "growth",
                                "next heap"))),
}

# What it says about a path that it has entered one of these functions.
_MARKED = {
    "class": ("hf_alloc_from_class", "hf_free_to_class", "hf_slots_set_state",
              "hf_slots_defer", "hf_slots_diagnose", "hf_slots_lookup",
              "hf_write_spill_note", "hf_fail_spill"),
    "heap": (*_ORDINARY, *_ALIGNED, "hf_free_to_fixed_heap", "hf_free_to_heap",
             "hf_claim_in_heap", "hf_put_claimed_in_heap", "hf_heap_defer",
             "hf_heap_diagnose", "hf_resize", "hf_heap_serves"),
    "per-CPU": ("hf_alloc_on_this_cpu", "hf_borrow", "hf_borrow_from"),
    "fixed": ("hf_alloc_fixed", "hf_alloc_fixed_aligned",
              "hf_free_to_fixed_heap"),
    "one segment": ("hf_free_to_fixed_heap",),
    "by index": ("hf_free_to_heap",),
    "growth": ("hf_alloc_growing", "hf_alloc_growing_aligned",
               "hf_note_low_class", "hf_note_low_heap",
               "hf_note_class_request", "hf_set_max_alloc", "hf_scan_leaf",
               "hf_attach", "hf_detach"),
    "no class takes it": ("hf_alloc_without_class",),
    "tries its class": ("hf_alloc_from_class",),
    "tries a heap": (*_ORDINARY, *_ALIGNED),
    "aligned": _ALIGNED,
    "finishes": ("hf_finish_block",),
    "fails": ("hf_fail",),
    "invalid": ("hf_fail_invalid",),
    "clears": _CLEAR,
    "refused": ("hf_report_pointer",),
    # Only another CPU or an NMI leads a call into these. So it does a free
    # that goes on after its shortcut or its guess, and is not refused.
    "contention": ("hf_lock_contended", "hf_scan_leaf", "hf_defer_claimed",
                   "hf_fail_unlogged"),
    "goes on": ("hf_free_slow", "hf_free_to_class"),
    "not fast": ("hf_alloc_from_class", "hf_alloc_without_class", "hf_fail",
                 *_ALIGNED, "hf_borrow", "hf_dma_pool_alloc_slow",
                 "hf_set_look", "hf_note_low_heap", "hf_write_spill_note",
                 "hf_kick"),
}
MARKS = {function: frozenset(mark for mark, marked in _MARKED.items()
                             if function in marked)
         for functions in _MARKED.values() for function in functions}

# The functions that may have loops, how many, and what each goes round for.
LOOPS = {
    **dict.fromkeys((*FREES, *LOOKUPS, "hf_index_find"), (1, "index")),
    **dict.fromkeys(("hf_set_look", "hf_set_find_aligned", "hf_set_max_alloc"),
                    (1, "looks")),
    "hf_note_arrival": (1, "notes"),
    "hf_scan_leaf": (1, "leaf"),
    "hf_borrow": (1, "once"),
}
# Clang turns the walk over a set's lists into one loop inside another. One
# counter still ends both, so the turns of the inner loop are those of both.
NESTING = {"looks"}

# As in pool/pool.h and heap/set.h.
_FANOUT = _MAX_LOOKS = 32
CPUS = 32

CLASSES, SPARE = "32 classes", "32 classes and spare room"


def _inner_levels(segments: int) -> int:
    """A full node of the index is split into halves."""
    levels = 0
    while segments > _FANOUT:
        segments, levels = segments // (_FANOUT // 2), levels + 1
    return levels


def _needs_classes(call: str, trail: Trail) -> bool:
    """Whether an ordinary request goes this way only in a pool with classes.
    Without them, it takes a detour only if it is too large for any heap, and
    a fixed heap has no note to finish."""
    return call not in (*ALIGNING, REALLOC) and (
        trail >= {"no class takes it", "tries a heap"}
        or trail >= {"finishes", "fixed"})


@dataclass(frozen=True)
class Pool:
    """A row of the tables. `regions` is 1 if the pool cannot grow."""
    kind: str
    regions: int

    def __str__(self) -> str:
        return self.kind + f", {self.regions:,} regions" * (self.regions > 1)

    def turns(self) -> dict[str, int]:
        """The most times that each loop goes round."""
        arenas = {CLASSES: 32, SPARE: 33, "per-CPU": CPUS}.get(self.kind, 1)
        # All arenas share each region that max_regions adds.
        segments = (self.regions * arenas if self.regions <= 32
                    else self.regions + arenas - 1)
        return {"index": _inner_levels(segments) + 1, "leaf": _FANOUT,
                "looks": min(self.regions, _MAX_LOOKS), "notes": 3,
                "once": 1}

    def has(self, call: str) -> bool:
        if self.kind == "header":
            return call in (HEADER_ALLOC, "hf_pool_free")
        return call != HEADER_ALLOC

    def has_fast_path(self, call: str) -> bool:
        """A heap has none for a device's request, and a realloc has none."""
        return self.has(call) and call != REALLOC and (
            call != "hf_pool_dma_alloc" or self.kind in (CLASSES, SPARE))

    def has_code(self, trail: Trail) -> bool:
        """Whether such a pool runs the functions of a trail at all."""
        lacks = {"header": {"heap", "per-CPU"}, CLASSES: {"heap", "per-CPU"},
                 SPARE: {"one segment", "per-CPU"},
                 "plain": {"class", "per-CPU"},
                 "per-CPU": {"class", "one segment"}}[self.kind]
        if (self.kind, self.regions) == ("plain", 1):
            lacks.add("by index")
        return not trail & {*lacks, "fixed" if self.regions > 1 else "growth"}

    def can_take(self, call: str, trail: Trail) -> bool:
        if not self.has(call) or not self.has_code(trail):
            return False
        if self.kind in ("header", CLASSES):
            # Without a heap, a request that no class takes is invalid.
            return not trail >= {"no class takes it", "fails"}
        if call in ALIGNING:
            return True
        return "invalid" not in trail and (
            self.kind == SPARE or not _needs_classes(call, trail))


POOLS = (Pool("header", 32), Pool("header", 65536), *(
    Pool(kind, regions) for kind in (CLASSES, SPARE, "plain", "per-CPU")
    for regions in (1, 32, 65536)))


def tables_of(call: str, pool: Pool, trail: Trail) -> tuple[str, ...]:
    """The tables whose counts cover a path."""
    if "refused" in trail:
        return (REFUSED,)
    if "contention" in trail or call in FREES and "goes on" in trail:
        return (CONTENDED,)
    if ("not fast" in trail or pool.kind == SPARE and "heap" in trail
            or "finishes" in trail
            or "clears" in trail and call not in CLEARING):
        return (WHOLE, CONTENDED)
    return (FAST, WHOLE, CONTENDED)


_IMPOSSIBLE = ({"class", "one segment"}, {"class", "per-CPU"},
               {"tries its class", "no class takes it"}, {"fixed", "growth"},
               {"invalid", "heap"})


def is_impossible(call: str, trail: Trail) -> bool:
    """The code has such a path, but no pool leads along it."""
    # The rows with classes count the other calls for classes aligned to 16.
    return (any(trail >= marks for marks in _IMPOSSIBLE)
            or "per-CPU" in trail and _needs_classes(call, trail)
            or "aligned" in trail and call not in ALIGNING
            or "clears" in trail and call not in (*CLEARING, HEADER_ALLOC)
            or "heap" in trail and call == HEADER_ALLOC)


# A path that reaches one of these is not counted.
LEFT_OUT = {
    "spinning on a lock": ("queued_spin_lock_slowpath",
                           "__SCT__queued_spin_lock_slowpath"),
    "being preempted": ("preempt_schedule_notrace",
                        "preempt_schedule_notrace_thunk",
                        "dynamic_preempt_schedule_notrace",
                        "__SCT__preempt_schedule_notrace"),
    "a debug pool, or tracing": (
        "hf_alloc_wrapped", "hf_alloc_debug", "hf_alloc_poisoned",
        "hf_debug_check_block", "hf_debug_poison", "hf_debug_check_poison",
        "hf_debug_init_block", "hf_new_track", "memchr_inv", "should_fail"),
    "reporting a damaged heap": (
        "hf_alloc_found_damage", "hf_free_found_damage",
        "hf_report_heap_damage"),
    "a block that was mapped, or a realloc in an NMI": (
        "hf_free_mapped", "hf_keep_or_move"),
    "adding a region within the call, or a device's narrowed mask": (
        "hf_dma_pool_alloc_any",),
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
    "loop over the classes and heaps": (
        "hf_pool_get_stats", "hf_pool_reset_peaks", "hf_pool_size_for"),
    "only read": ("hf_pool_usable_size", "hf_pool_default",
                  "hf_pool_get_class_stats"),
}

# Of these functions, only the call is counted. All but hf_borrow_from(), which
# has a count of its own, are the kernel's.
OUTSIDE = frozenset({
    "irq_work_queue", "__rcu_read_lock", "__rcu_read_unlock",
    "ktime_get_mono_fast_ns", "memset", "memcpy", "__memset_io", "memset_io",
    "__memcpy_toio", "memcpy_toio", "hf_borrow_from"})
