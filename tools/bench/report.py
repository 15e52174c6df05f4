# SPDX-License-Identifier: GPL-2.0-only
"""Print measurements, each beside its target."""

from collections.abc import Callable

from ..harness import host
from .measure import Record, select

missed: list[str] = []


def target(met: bool, text: str) -> None:
    print(f"{'met' if met else 'MISSED'}: {text}")
    if not met:
        missed.append(text)


def at_most(what: str, figure: float, limit: float, form: str = ",") -> None:
    target(figure <= limit, f"{what}: {figure:{form}}; limit {limit:{form}}")


def table(title: str, records: list[Record], columns: tuple[str, ...],
          form: Callable[[str], str] = str) -> None:
    """A row for each load and allocator, none of whose requests may fail."""
    print(f"\n{title}\n{'':28}", *(f"{call:>{9 * len(columns) - 1}}"
                                   for call in ("alloc", "free")))
    print(f"{'load':13}{'allocator':15}", *(f"{c:>8}" for c in columns * 2))
    rows = select(records, "max")
    for alloc in select(rows, "max", call="alloc"):
        both = select(rows, "max", load=alloc["load"],
                      allocator=alloc["allocator"])
        print(f"{alloc['load']:13}{alloc['allocator']:15}",
              *(f"{form(row[column]):>8}" for row in both
                for column in columns))
        if alloc["failed"] != "0":
            raise host.Failure(f"requests failed, so this is void: {alloc}")
