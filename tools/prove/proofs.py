# SPDX-License-Identifier: GPL-2.0-only
"""The proofs of tests/proofs, each with a bug that it must find."""

from dataclasses import dataclass

from .cbmc import Solver


@dataclass(frozen=True)
class Proof:
    file: str
    function: str
    bug: tuple[str, str, str]  # a file of heap/, its text, and the wrong text
    solver: Solver = Solver.CADICAL

    @property
    def name(self) -> str:
        return f"{self.file}.{self.function}"


# Unsigned arithmetic that is meant to wrap. Any other that can fails a proof.
WRAPS = "(?x)" + "|".join((
    # Addresses and slot numbers are worked out modulo 2^64.
    r"^(hf_payload|hf_gap|hf_ror|hf_position|hf_slot_number):.*on\ unsigned",
    r"^hf_slots_init:.*on\ unsigned.*(inverse|odd)",
    r"^hf_(heap|slots)_diagnose:.*on\ unsigned\ -",
    # Creating a pool has checked that its slots fit in a region.
    r"^hf_slots_\w+:.*on\ unsigned\ \*.*stride",
    r"on\ unsigned.*(origin|->base\ -)",
    # The count of used units, which a forged block can make wrong.
    r"on\ unsigned.*used",
    r"^hf_heap_resize:.*on\ unsigned\ -\ in\ cut\ -",
    # A size that is refused next, and a tag that is checked next.
    r"^hf_block_bytes:.*on\ unsigned",
    r"^hf_(choose_list|first_units):.*on\ unsigned\ -",
    # The harnesses' own.
    r"^(?!hf_).*on\ unsigned",
))

# The slowest come first.
PROOFS = (
    Proof("undamaged", "free_block",
          ("heap.h", "to)->tags = ctx.wiped;", "to - 2)->tags = ctx.wiped;")),
    Proof("undamaged", "alloc",
          ("heap.h", "block.to < at + units ||", "block.to < at ||")),
    Proof("undamaged", "resize", ("heap.c", "|| room.to < cut", "")),
    Proof("undamaged", "without_the_lock",
          ("heap.c", "block.at)->next, link", "block.to)->next, link")),
    Proof("bounds", "free_block",
          ("heap.h", "at >= to || at < ctx.heap->start", "at >= to")),
    Proof("bounds", "alloc", ("heap.h", "block.at & 1 ||", "")),
    Proof("bounds", "alloc_aligned", ("heap.h", "block.to > ctx.end ||", "")),
    Proof("bounds", "resize", ("heap.c", "|| room.to < cut", "")),
    Proof("bounds", "without_the_lock",
          ("heap.h", "&& block->to <= ctx.end", "")),
    Proof("bounds", "walk", ("heap.c", "next != heap->end &&\n\t    (!hf_on_"
                             "list(heap, next, list) ||", "(")),
    Proof("bounds", "rewind_walk",
          ("heap.c", "->cursor = heap->start;", "->cursor = heap->end + 2;")),
    Proof("bounds", "init", ("heap.c", " - HF_EDGE_BYTES", " - 16")),
    Proof("slots", "alloc",
          ("slots.h", "top = slots->words[n];", "top = n + 1;")),
    Proof("slots", "free_slot",
          ("slots.h", "n >= slots->count ||", "n > slots->count ||")),
    Proof("slots", "without_the_lock",
          ("slots.c", "HF_SLOT_DEFERRED | link", "link")),
    Proof("slots", "init", ("slots.c", "words[n] = n + 1", "words[n] = n")),
    Proof("division", "exact",
          ("block.h", " | word << (-shift & (BITS_PER_LONG - 1))", ""),
          Solver.Z3_UNKNOWN_PRODUCT),
    Proof("division", "laws", ("block.h", "word >> shift |", "word |"),
          Solver.Z3),
)
