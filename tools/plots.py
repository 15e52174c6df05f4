# SPDX-License-Identifier: GPL-2.0-only
"""Measure again, and redraw the plots in docs/ with gnuplot."""

import itertools
import json
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .bench.measure import COUNTING, Record, run_loads, select
from .harness import host, kernels

Rows = Iterable[Sequence[object]]

_STYLE = """
set terminal svg size 860,{height} font "sans-serif,13" background "white" \
    noenhanced
set linetype 1 lc rgb "#0072b2" lw 3
set linetype 2 lc rgb "#d55e00" lw 2
set linetype 3 lc rgb "#666666" lw 2
set border 3
set tics nomirror
set grid lc rgb "#dddddd" lt 1 lw 0.5
"""


def _draw(path: Path, data: dict[str, Rows], commands: str,
          height: int = 380) -> Path:
    host.need("gnuplot-nox")
    blocks = "".join(
        f"${name} <<END\n"
        + "".join(" ".join(map(str, row)) + "\n" for row in rows) + "END\n"
        for name, rows in data.items())
    script = _STYLE.format(height=height) + blocks + commands
    path.write_text(subprocess.check_output(["gnuplot"], input=script,
                                            text=True))
    return path


def _hfsim(command: str) -> Any:
    host.run(["make", "hfsim"])
    host.say(f"Running hfsim {command} ...")
    return json.loads(subprocess.check_output(
        [str(host.BUILD / "hfsim"), command, "--json"]))


def latency(records: list[Record], folder: Path) -> Path:
    allocators = ("halffit", "kmalloc", "gen_pool")
    loads = {"trace": "a booting kernel's calls",
             "random": "random sizes to 4,096 bytes"}
    data: dict[str, Rows] = {}
    commands = """
        set multiplot layout 2,2 title "Stock Linux 6.12"
        set logscale xy
        set xlabel "instructions"
        set ylabel "calls that take this long or longer"
        set xrange [50:150000]
        set yrange [0.001:150]
        set format y "%g%%"
    """
    for load, call in itertools.product(loads, ("alloc", "free")):
        for allocator in allocators:
            curve = select(records, "curve", load=load, call=call,
                           allocator=allocator)[0]["curve"]
            points = [tuple(map(int, point.split(":")))
                      for point in curve.split(",")]
            data[f"{load}_{call}_{allocator}"] = [
                (ticks, 100 * (slower + 1) / (points[0][0] + 1))
                for slower, ticks in points]
        commands += f"""
            set title "{call}: {loads[load]}"
            set key {"off" if call == "alloc" else "on top right"}
            plot """ + ", ".join(
            f'${load}_{call}_{name} with lines title "{name}"'
            for name in allocators)
    return _draw(folder / "latency.svg", data, commands + "\nunset multiplot",
                 height=660)


def paper(folder: Path) -> Path:
    rows = _hfsim("paper")["failure_ratios"]
    policies = {"halffit": "halffit", "buddy": "binary buddy",
                "half_fit": "the paper's Half-Fit"}
    data: dict[str, Rows] = {}
    commands = """
        set multiplot layout 1,2
        set logscale x 2
        set xrange [24:2700]
        set yrange [0:0.22]
        set xlabel "mean request, in words"
        set ylabel "failure ratio, with 95% limits"
        set key top left
    """
    for sizes in ("exponential", "uniform"):
        for key in policies:
            data[f"{sizes}_{key}"] = [
                (row["mean_words"], row[key], row[f"{key}_95"]) for row in rows
                if row["sizes"] == sizes and row["load"] == 0.75]
        commands += f'\nset title "{sizes} sizes, load 0.75"\nplot '
        commands += ", ".join(
            f'${sizes}_{key} with yerrorlines pt 0 title "{title}"'
            for key, title in policies.items())
    return _draw(folder / "paper.svg", data, commands + "\nunset multiplot")


def adversary(folder: Path) -> Path:
    worst: dict[str, float] = {}
    result = _hfsim("adversary")
    for run in result["runs"]:
        # A guaranteed pool never fails, but always takes its full size.
        size = run["fails_in"] or run["known_bound"]
        worst[run["policy"]] = max(worst.get(run["policy"], 0),
                                   size / result["live_bytes"])
    return _draw(folder / "adversary.svg", {"worst": worst.items()}, """
        set title "The pool that the worst of four patterns needs"
        set ylabel "times the live bytes"
        set logscale y
        set yrange [1:2000]
        set xtics rotate by 30 right
        set boxwidth 0.7
        set style fill solid noborder
        set offsets 0.5, 0.5
        set key off
        plot $worst using 0:2:xtic(1) with boxes, \
            $worst using 0:2:(sprintf("%.1f", $2)) with labels offset 0,0.7
    """)


def main() -> None:
    docs = host.ROOT / "docs"
    records = run_loads(kernels.stock("6.12"), COUNTING, ["random", "trace"])
    print("Drew", latency(records, docs), paper(docs), adversary(docs))


if __name__ == "__main__":
    host.main(main)
