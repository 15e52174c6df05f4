# SPDX-License-Identifier: GPL-2.0-only
"""The ways through pool/calls/ that are counted, and those that are not."""

from dataclasses import dataclass

# The functions of FORKS that a path has entered.
Trail = frozenset[str]

ALLOCS = ("hf_pool_alloc", "hf_pool_try_alloc", "hf_pool_alloc_aligned",
          "hf_pool_dma_alloc")
_ALIGNING = ALLOCS[2:]
FREES = ("hf_pool_free", "hf_pool_free_deferred")
# These take no lock, and are the same in a class and in a heap.
QUESTIONS = ("hf_pool_dma_addr", "hf_pool_contains", "hf_pool_default")
CALLS = (*ALLOCS, *FREES, *QUESTIONS)

# What a path can add to its call.
HELD, ASKS = "+ lock was held", "+ runs low or out"

_ONE_REGION = {"hf_alloc_in_one_region", "hf_free_in_one_region"}
_IN_CLASS = {"hf_alloc_slot", "hf_alloc_dma_slot", "hf_class_was_locked",
             "hf_free_slot", "hf_defer_slot"}
_IN_HEAP = {"hf_alloc_block", "hf_alloc_aligned_block", "hf_heap_was_locked",
            "hf_free_block", "hf_defer_block", *_ONE_REGION}
_MAY_GROW = {"hf_alloc_from_tree", "hf_alloc_aligned_from_tree", "hf_kick",
             "hf_alloc_from_trees", "hf_heap_runs_out", "hf_reserve_is_low",
             "hf_unlock_after_alloc", "hf_unlock_after_free"}
_HELD = {"hf_class_was_locked", "hf_heap_was_locked", "hf_free_was_locked",
         "hf_free_later"}
_ASKS = {"hf_kick", "hf_reserve_is_low", "hf_class_runs_out"}
FORKS = _IN_CLASS | _IN_HEAP | _MAY_GROW | _HELD | _ASKS | {
    "hf_alloc_spare", "hf_alloc_undeclared",
    "hf_alloc_and_find_address", "hf_class_is_full", "hf_pool_dma_addr"}

# The functions that may have loops, how many, and what each goes round for.
LOOPS = {
    **dict.fromkeys(("hf_pool_alloc", "hf_pool_try_alloc", "hf_alloc_aligned",
                     "hf_pool_alloc_aligned", "hf_pool_dma_alloc"),
                    (1, "classes")),
    **dict.fromkeys((*FREES, "hf_pool_dma_addr", "hf_pool_contains"),
                    (1, "table")),
    **dict.fromkeys(("hf_alloc_from_trees", "hf_alloc_aligned_from_tree"),
                    (2, "trees")),
    **dict.fromkeys(("hf_unlock_after_alloc", "hf_unlock_after_free"),
                    (1, "trees")),
}

CLASSES = CPUS = 32
KINDS = ("class", "plain", "percpu", "spare")
REGIONS = (1, 32, 65536)
_FIRST_TREE = 32
_UNROLLED_LEVELS = 5  # of a table, which is enough for all classes


def _levels(ranges: int) -> int:
    return max(ranges - 1, 1).bit_length()


@dataclass(frozen=True)
class Pool:
    """A column of the table. `regions` is 1 if it cannot grow."""
    kind: str
    regions: int
    classes: int = CLASSES

    def __str__(self) -> str:
        return f"{self.kind}/{self.regions}"

    def turns(self) -> dict[str, int]:
        """The most times that each loop goes round."""
        arenas = {"class": self.classes, "plain": 1, "percpu": CPUS,
                  "spare": self.classes + 1}[self.kind]
        # max_regions shares each region between all arenas, and max_bytes
        # only the first.
        table = _levels(self.regions * arenas if self.regions <= 32
                        else self.regions + arenas - 1)
        trees = _levels(self.regions // _FIRST_TREE + 1)
        return {"table": max(table - _UNROLLED_LEVELS, 0),
                "classes": 0,
                "trees": trees if self.regions > _FIRST_TREE else 0}

    def can_take(self, call: str, trail: Trail) -> bool:
        if call in QUESTIONS:
            return True
        if self.regions == 1 and trail & _MAY_GROW - (
                {"hf_kick"} if call in FREES else set()):
            return False
        if self.regions <= _FIRST_TREE and "hf_alloc_from_trees" in trail:
            return False
        is_one_region = (self.kind, self.regions) == ("plain", 1)
        if trail & _ONE_REGION:
            return is_one_region
        if is_one_region and call not in _ALIGNING:
            return False
        if call in FREES:
            return bool(trail & (_IN_CLASS if self.kind == "class"
                                 else _IN_HEAP))
        if "hf_alloc_spare" in trail:
            return self.kind == "spare"
        if trail & _IN_CLASS or "hf_alloc_undeclared" in trail:
            return self.kind == "class"
        return bool(trail & _IN_HEAP) and self.kind in ("plain", "percpu")


POOLS = tuple(Pool(kind, regions) for regions in REGIONS for kind in KINDS)


def extras(call: str, trail: Trail) -> frozenset[str]:
    found = {HELD} if trail & _HELD else set()
    if call in ALLOCS and trail & _ASKS:
        found.add(ASKS)
    return frozenset(found)


def is_impossible(call: str, trail: Trail) -> bool:
    """The code has such a path, but no arguments lead along it."""
    if trail & _ONE_REGION and trail & (_IN_CLASS | _MAY_GROW - {"hf_kick"}):
        return True
    if call not in _ALIGNING:
        # Only spare room aligns a request that came without an alignment.
        return ("hf_alloc_aligned_block" in trail
                and "hf_alloc_spare" not in trail)
    # A DMA request to a guaranteed pool does not take the way of the others,
    # and one that has failed looks up no address.
    in_guaranteed = bool(trail & (_IN_CLASS | {"hf_alloc_undeclared"}))
    failed = bool(trail & {"hf_class_is_full", "hf_alloc_undeclared"}
                  and "hf_alloc_spare" not in trail)
    return (in_guaranteed and "hf_alloc_and_find_address" in trail
            or failed and "hf_pool_dma_addr" in trail)


# A path that reaches one of these is not counted.
LEFT_OUT = {
    "waiting for the lock": ("queued_spin_lock_slowpath",
                             "__SCT__queued_spin_lock_slowpath"),
    "being preempted": ("preempt_schedule_notrace",
                        "preempt_schedule_notrace_thunk",
                        "dynamic_preempt_schedule_notrace",
                        "__SCT__preempt_schedule_notrace"),
    "a debug pool, tracing, a size of 0, or a bad alignment": (
        "hf_alloc_slow", "hf_free_slow", "hf_alloc_debug_slot",
        "hf_alloc_debug_block"),
    "borrowing from other CPUs": ("hf_borrow",),
    "recording a driver's bug, or freeing a block that user space has had": (
        "hf_free_is_refused", "hf_free_not_live", "hf_heap_is_damaged",
        "hf_unlock_heap"),
    "recording the first failure of each kind": (
        "hf_first_full", "hf_first_failure", "hf_report_mistake"),
    "a failed check of the compiler's": (
        "__stack_chk_fail", "__ubsan_handle_out_of_bounds",
        "__ubsan_handle_shift_out_of_bounds"),
}

CALLS_LEFT_OUT = {
    "may sleep": ("hf_pool_create", "devm_hf_pool_create", "hf_pool_destroy",
                  "hf_pool_check", "hf_pool_grow", "hf_pool_mmap"),
    "may add a region": ("hf_pool_alloc_or_grow",),
    "stand in for dma_pool's": tuple(
        f"__hf_pool_dmapool_{verb}"
        for verb in ("create", "manage", "release", "destroy", "alloc")),
    "clear or copy a block": ("hf_pool_zalloc", "hf_pool_calloc",
                              "hf_pool_realloc"),
    "loop over the classes or regions": ("hf_pool_get_stats",
                                         "hf_pool_size_for"),
    "share the slow path of debug pools": ("hf_pool_usable_size",),
}

# The kernel's own code, of which only the call is counted.
OUTSIDE = {"irq_work_queue"}
