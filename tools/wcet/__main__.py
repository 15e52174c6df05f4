# SPDX-License-Identifier: GPL-2.0-only
"""Print the longest paths through halffit.ko, and hold them to a budget."""

import argparse
import json
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ..harness import host, kernels, modules
from . import binary, routes, table

# For each row of a kernel's table, a number for each pool.
Budget = dict[str, list[int]]
BUDGET = Path(__file__).with_name("budget.json")
KERNELS = ["6.1", "6.12", "6.12-rt", "6.12-arm64", "newest-rt"]
# For Debian's updates to a kernel's headers.
SLACK = 3
# Debian's kernels are configured for GCC, with options that Clang may lack.
# Such a build is good for counting, and not for loading.
_FOR_CLANG = ["CONFIG_CC_IS_GCC=", "CONFIG_CC_IS_CLANG=y",
              "CONFIG_MITIGATION_RETHUNK=", "CONFIG_FTRACE_MCOUNT_USE_CC=",
              "CONFIG_INIT_STACK_ALL_ZERO=", "CONFIG_DEBUG_INFO_BTF_MODULES=",
              "CONFIG_OBJTOOL=", "CONFIG_MITIGATION_SLS=", "KCFLAGS=-w"]


def _line(title: str, cells: Iterable[object]) -> None:
    words = [f"{cell:>7}" for cell in cells]
    kinds = len(routes.KINDS)
    print(f"{title:22}" + "  ".join("".join(words[n:n + kinds])
                                    for n in range(0, len(words), kinds)))


def report(name: str, counter: table.Counter, listing: bool) -> Budget:
    """Print a module's table, and return its rows."""
    columns = {pool: counter.column(pool) for pool in routes.POOLS}
    rows = {row: [column.counts[row] for column in columns.values()]
            for row in table.ROWS}
    print(f"\n{name:22}" + "  ".join(
        f"{f'up to {regions:,} regions' if regions > 1 else 'cannot grow':>28}"
        for regions in routes.REGIONS))
    _line("", (pool.kind for pool in columns))
    for row, counts in rows.items():
        _line(row, (count or "-" for count in counts))
    print(f"These calls have {counter.text_bytes():,} bytes of text.")

    for pool, column in columns.items() if listing else ():
        for call, worst in column.paths.items():
            print(f"\n{call} in {pool}: {worst.cost.instructions} "
                  f"instructions, {worst.cost.loads} loads, "
                  f"{worst.cost.stores} stores", *worst.path, sep="\n")
    return rows


def over_budget(name: str, rows: Budget, budget: Budget) -> list[str]:
    for row in rows if budget else ():
        if len(budget.get(row, ())) != len(routes.POOLS):
            raise host.Failure(f"{row} on {name} has no budget")
    return [f"{row} in {pool} on {name} ({count}, not {limit})"
            for row, limits in budget.items()
            for pool, count, limit in zip(routes.POOLS, rows[row], limits)
            if count > limit]


def write_budgets(file: Path, budgets: dict[str, Budget]) -> None:
    """With each row on one line."""
    file.write_text(re.sub(r"\[[^]]*\]", lambda row: json.dumps(
        json.loads(row[0])), json.dumps(budgets, indent=2)) + "\n")


def print_notes() -> None:
    print(f"\nThe most instructions of a call, with {routes.CLASSES} classes "
          f"or {routes.CPUS} CPUs. \"spare\" is a full class,\nand then the "
          "spare room. A call that asks for a region, or a free that is "
          "deferred,\nalso runs the kernel's irq_work_queue().")
    print("Left out are the paths for:", *routes.LEFT_OUT, sep="\n  ")
    print("and the calls that:", *(
        f"{why}: {', '.join(calls)}"
        for why, calls in routes.CALLS_LEFT_OUT.items()), sep="\n  ")


def build_all(names: list[str], compiler: str) -> dict[str, binary.Binary]:
    builds = {}
    for name in names:
        try:
            kernel = kernels.named(name)
        except host.Unavailable as reason:
            print(f"{name}: skipped: {reason}")
            continue
        variables = _FOR_CLANG * ("clang" in compiler and name != "own")
        # A budget is for Debian's own compiler.
        builds[f"{name}/{compiler}" if compiler else name] = binary.load(
            modules.build(replace(kernel, compiler=compiler), (),
                          variables)[0],
            kernel.tool_prefix)
    if not builds:
        raise host.Failure("there is no kernel to count")
    return builds


def main() -> None:
    parser = argparse.ArgumentParser(prog="wcet", description=__doc__)
    parser.add_argument("module", nargs="?", type=Path,
                        help="your own halffit.ko, instead of stock builds")
    parser.add_argument("--cross-compile", default="", metavar="PREFIX",
                        help="of the objdump that reads it")
    parser.add_argument("--cc", default="", metavar="COMPILER",
                        help="build with this, and hold it to no budget")
    parser.add_argument("--kernel", action="append", choices=kernels.STOCK,
                        help="only this stock kernel; may repeat")
    parser.add_argument("--budget", type=Path, default=BUDGET)
    parser.add_argument("--update", action="store_true",
                        help="write these counts into the budget")
    parser.add_argument("--paths", action="store_true",
                        help="list the instructions on each path")
    options = parser.parse_args()

    budgets: dict[str, Budget] = json.loads(options.budget.read_text())
    if options.module:
        builds = {"yours": binary.load(options.module, options.cross_compile)}
    else:
        builds = build_all(
            options.kernel or (["own"] if kernels.own_is_wanted() else
                               ["6.12"] if options.cc else KERNELS),
            options.cc)

    over = []
    for name, code in builds.items():
        rows = report(name, table.Counter(code), options.paths)
        key = f"{name}, {code.compiler}"
        if options.update:
            budgets[key] = {row: [count + SLACK for count in counts]
                             for row, counts in rows.items()}
            write_budgets(options.budget, budgets)
        if key not in budgets:
            print(f"There is no budget for {key}, and so no verdict.")
        over += over_budget(name, rows, budgets.get(key, {}))
    print_notes()
    if over:
        raise host.Failure("over budget: " + ", ".join(over))


if __name__ == "__main__":
    host.main(main)
