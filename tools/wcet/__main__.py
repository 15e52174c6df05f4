# SPDX-License-Identifier: GPL-2.0-only
"""Print the longest paths through halffit.ko, and hold them to a budget."""

import argparse
import json
import re
from dataclasses import replace
from pathlib import Path

from ..harness import host, kernels, modules
from . import binary, routes, table

# For each table, call and pool, a number of instructions.
Budget = dict[str, dict[str, dict[str, int]]]
BUDGETS = Path(__file__).with_name("budgets")
KERNELS = ["6.1", "6.12", "6.12-rt", "6.12-arm64", "newest-rt"]
# For Debian's updates to a kernel's headers: instructions, or a share of them.
SLACK, SLACK_PERCENT = 3, 1
# Debian's kernels are configured for GCC, with options that Clang may lack.
# Such a build is good for counting, and not for loading.
_FOR_CLANG = ["CONFIG_CC_IS_GCC=", "CONFIG_CC_IS_CLANG=y",
              "CONFIG_MITIGATION_RETHUNK=", "CONFIG_FTRACE_MCOUNT_USE_CC=",
              "CONFIG_INIT_STACK_ALL_ZERO=", "CONFIG_DEBUG_INFO_BTF_MODULES=",
              "CONFIG_OBJTOOL=", "CONFIG_MITIGATION_SLS=", "KCFLAGS=-w"]


def print_table(title: str, counts: dict[str, dict[str, int]]) -> None:
    """A row for each pool, and a column for each call."""
    print(f"\n{title:43.43}" + "".join(
        f"{routes.HEADINGS[call]:>11}" for call in counts))
    for pool in map(str, routes.POOLS):
        if any(pool in by_pool for by_pool in counts.values()):
            print(f"  {pool:41}" + "".join(f"{by_pool.get(pool, '-'):>11}"
                                           for by_pool in counts.values()))


def report(name: str, counter: table.Counter, listing: bool) -> Budget:
    """Print a module's tables, and return their numbers."""
    longest, counts = counter.count(), {}
    for path, calls in longest.items():
        counts[path] = {call: {pool: worst.cost.instructions
                               for pool, worst in pools.items()}
                        for call, pools in calls.items()}
        print_table(f"{name}: {path}", counts[path])
        for call, pools in calls.items() if listing else ():
            for pool, worst in pools.items():
                print(f"\n{call}, {path}, {pool}: {worst.cost.instructions} "
                      f"instructions, {worst.cost.loads} loads, "
                      f"{worst.cost.stores} stores", *worst.path, sep="\n")
    print(f"These calls have {counter.text_bytes():,} bytes of text.")
    return counts


def over_budget(name: str, counts: Budget, budget: Budget) -> list[str]:
    over = []
    for path, calls in counts.items():
        for call, pools in calls.items():
            for pool, count in pools.items():
                cell = f"{call} ({path}; {pool}) on {name}"
                limit = budget.get(path, {}).get(call, {}).get(pool)
                if limit is None:
                    raise host.Failure(f"{cell} has no budget")
                if count > limit:
                    over.append(f"{cell}: {count}, not {limit}")
    return over


def budget_name(kernel: str, compiler: str) -> str:
    return re.sub(r"[ /]", "-", f"{kernel}_{compiler}.json").lower()


def with_slack(counts: Budget) -> Budget:
    return {path: {call: {pool: n + max(SLACK, n * SLACK_PERCENT // 100)
                          for pool, n in pools.items()}
                   for call, pools in calls.items()}
            for path, calls in counts.items()}


def print_notes() -> None:
    print("\nEach number is the most instructions. A whole call includes a "
          "failure and its notes.\nWith contention, it also meets a held lock "
          "or a change of the index. The last table\nhas how long an arena's "
          "lock is held, and each further heap that a per-CPU request\ntries. "
          "Of these functions, only the call is counted:\n  "
          + ", ".join(sorted(routes.OUTSIDE)))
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
    parser.add_argument("--budget", dest="budgets", type=Path,
                        default=BUDGETS, help="the directory of the budgets")
    parser.add_argument("--update", action="store_true",
                        help="write these counts into the budget")
    parser.add_argument("--paths", action="store_true",
                        help="list the instructions on each path")
    options = parser.parse_args()

    if options.module:
        builds = {"yours": binary.load(options.module, options.cross_compile)}
    else:
        builds = build_all(
            options.kernel or (["own"] if kernels.own_is_wanted() else
                               ["6.12"] if options.cc else KERNELS),
            options.cc)

    over = []
    for name, code in builds.items():
        counts = report(name, table.Counter(code), options.paths)
        file = options.budgets / budget_name(name, code.compiler)
        if options.update:
            file.parent.mkdir(exist_ok=True)
            file.write_text(json.dumps(with_slack(counts), indent=1) + "\n")
        if file.exists():
            over += over_budget(name, counts, json.loads(file.read_text()))
        else:
            print(f"There is no budget for {name} with {code.compiler}, "
                  "and so no verdict.")
    print_notes()
    if over:
        raise host.Failure("over budget:\n" + "\n".join(over))


if __name__ == "__main__":
    host.main(main)
