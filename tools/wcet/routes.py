# SPDX-License-Identifier: GPL-2.0-only
"""The ways through pool/calls.c that are counted, and those that are not."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Route:
    """The paths from `function` that enter each of `through`, in order."""
    function: str
    kind: str = ""
    through: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.function}:{self.kind}" if self.kind else self.function


def _kinds(function: str, stem: str) -> list[Route]:
    heap, cpu, slot = (f"hf_{stem}_{part}" for part in ("heap", "cpu", "slot"))
    return [Route(function, "", (heap,)), Route(function, "percpu", (cpu,)),
            Route(function, "class", (slot,)),
            Route(function, "spare", (slot, heap))]


def _queued(route: Route) -> Route:
    store = "slots" if route.kind == "class" else "heap"
    return Route(route.function, f"{route.kind}-queued".lstrip("-"),
                 (*route.through, "hf_put_later", f"hf_{store}_mark",
                  f"hf_{store}_park"))


ROUTES = [
    *_kinds("hf_pool_alloc", "alloc"),
    *_kinds("hf_pool_free", "free"),
    *_kinds("hf_pool_alloc_aligned", "aligned"),
    *_kinds("hf_pool_try_alloc", "try"),
    *_kinds("hf_pool_free_deferred", "deferred"),
    *map(_queued, _kinds("hf_pool_free_deferred", "deferred")),
]

# A path that enters one of these belongs to a route that names it.
FORKS = {function for route in ROUTES for function in route.through}

# A path that reaches one of these is not counted.
LEFT_OUT = {
    "waiting for the lock": ("queued_spin_lock_slowpath",
                             "__SCT__queued_spin_lock_slowpath"),
    "a debug pool, tracing, or an NMI's call that would wait": (
        "hf_alloc_wrapped", "hf_free_wrapped"),
    "borrowing from other CPUs": ("hf_borrow",),
    "recording a driver's bug": ("hf_refuse", "hf_report_stop"),
    "a failed check of the compiler's": (
        "__stack_chk_fail", "__ubsan_handle_out_of_bounds",
        "__ubsan_handle_shift_out_of_bounds"),
}

# The kernel's own code, of which only the call is counted.
OUTSIDE = {"irq_work_queue"}
