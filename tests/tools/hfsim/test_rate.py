# SPDX-License-Identifier: GPL-2.0-only
"""The warning about a capture that rises faster than a reserve covers."""

import random

import pytest

from tests.support import hfsim, hfsim_json

from .samples import kfree, kmalloc, ours

# Each function gives what precedes the event, for a time in microseconds.
TIMED = {
    "ftrace": lambda us: f"sh-42 [001] d.h1. {99.999 + us / 1e6:.6f}: ",
    "task-like-a-time": lambda us: f"7us 1.5: -42 [001] {us / 1e6:.6f}: ",
    "nanoseconds": lambda us: f"sh-42 [001] {us / 1e6:.9f}: ",
    "date": lambda us: f"sh-42 [001] 1790000000.{us:06}: ",
    "ts-diff": lambda us: f"sh-42 [001] {us / 1e6:.6f}: (+100)  ",
    "perf": lambda us: f"sh 42 [001] {us / 1e6:.6f}: kmem:",
    "perf-without-cpu": lambda us: f"sh 42 {us / 1e6:.6f}:   kmem:",
    "latency": lambda us: f"sh-42 1d.h1. {us:4}us{' +!#*@$'[us % 7]}: ",
    "verbose": lambda us: f"sh 42 1 0 0 [0a] {us / 1e3:.3f}ms (+0.100ms): ",
    "graph-abstime": lambda us: f"{us / 1e6:12.6f} |   1)       |  /* ",
    "graph-reltime": lambda us: f"{us:9} us |   1)       |  /* ",
}
FTRACE = TIMED["ftrace"]


def form(start):
    return start + "{event}: {fields}" + " */" * ("/*" in start) + "\n"


def requests(times, start=FTRACE, size=64, first=1):
    return "".join(kmalloc(f"ffff{n:09x}000", size, form=form(start(us)))
                   for n, us in enumerate(times, first)).encode()


def every(gap, **options):
    """100 live blocks, so that the class has a reserve of 25 slots."""
    return requests(range(0, 100 * gap, gap), **options)


def rises(*arguments, trace=b""):
    return {row["size"]: row["slots"] for row in hfsim_json(
        "size", *arguments, input=trace)["class_rises"]}


def warnings(trace, *options):
    result = hfsim("size", *options, input=trace)
    assert result.returncode == 0
    return result.stderr.decode()


@pytest.mark.parametrize("name", TIMED)
def test_each_form_of_timestamp(name):
    assert rises(trace=every(50, start=TIMED[name])) == {64: 41}


@pytest.mark.parametrize("gap, slots, warned", [(80, 26, True),
                                                (81, 25, False)])
def test_the_warning_starts_above_the_reserve(gap, slots, warned):
    assert rises(trace=every(gap)) == {64: slots}
    assert hfsim_json("size", input=every(gap))["outruns_reserve"] is warned
    assert bool(warnings(every(gap))) is warned


def test_the_warning_names_the_fast_class_and_its_advice_works():
    trace = every(1) + requests(range(1000, 101000, 1000), size=512, first=200)
    warning, advice = warnings(trace).splitlines()
    assert warning == ("hfsim: warning: class 64 rose by 100 slots "
                       "within 2 ms; its reserve is 25")
    assert "--margin (100 covers" in advice
    assert warnings(trace, "--margin=100") == ""


@pytest.mark.parametrize("seed", range(3))
def test_against_every_pair_of_moments(seed):
    dice, now, live, lines, moments = random.Random(seed), 0, [], [], []
    for n in range(1, 600):
        now += dice.choice([0, 1, 20, 100, 300])
        before = len(live)
        if live and dice.random() < 0.45:
            lines.append(kfree(live.pop(), form=form(FTRACE(now))))
        else:
            live.append(f"ffff{n:09x}000")
            lines.append(kmalloc(live[-1], 64, form=form(FTRACE(now))))
        moments.append((now, before, len(live)))
    assert rises(trace="".join(lines).encode()) == {64: max(
        after - before for n, (start, before, _) in enumerate(moments)
        for end, _, after in moments[n:] if end - start <= 2000)}


def test_a_realloc_counts_only_in_a_larger_class():
    def line(event, us, fields, size):
        return ours(event, f"{fields} bytes_req={size} bytes_alloc=0 align=1",
                    form=form(FTRACE(us)))

    blocks = [f"ffff{n:09x}000" for n in range(1, 11)]
    lines = [line("alloc", n * 3000, f"ptr={ptr}", 64)
             for n, ptr in enumerate(blocks)]
    lines += [line("realloc", 50000, f"old_ptr={ptr} ptr={ptr}", size)
              for ptr, size in zip(blocks, [60] * 7 + [4096] * 3)]
    assert rises(trace="".join(lines).encode()) == {64: 1, 4096: 3}


def test_only_the_selected_sites_count():
    trace = every(100) + requests([9950] * 50, first=200).replace(
        b"call_site=f", b"call_site=other")
    assert rises("--site=f+", trace=trace) == {64: 21}


def test_a_clock_that_steps_back():
    assert rises(trace=requests([5000, 5010, 5005, 5020])) == {64: 4}
    assert rises(trace=requests([9000, 9001, 0, 3000, 6000])) == {64: 2}


def test_each_run_has_its_own_clock(tmp_path):
    (tmp_path / "timed").write_bytes(requests([0, 1500]))
    (tmp_path / "later").write_bytes(requests([0, 2100, 2200, 4300]))
    (tmp_path / "untimed").write_text("a 1 64\na 2 64\na 3 64\n")
    assert rises(*(tmp_path / name for name in (
        "timed", "later", "untimed"))) == {64: 2}


def test_a_heap_rises_in_bytes_on_each_cpu():
    # 64 bytes take a block of 80.
    def on_two_cpus(us):
        return FTRACE(us).replace("[001]", f"[00{us % 2}]")

    trace = every(1, start=on_two_cpus)
    sized = hfsim_json("size", "--cpus=2", input=trace)
    assert (sized["heap_rise_bytes"], sized["outruns_reserve"]) == (4000, True)
    assert ("one CPU's heap rose by 4000 bytes within 2 ms; its reserve is "
            f"{sized['heap_burst_bytes']}\n") in warnings(trace, "--cpus=2")
    assert warnings(every(1001, start=on_two_cpus), "--cpus=2") == ""


def test_a_fixed_pool_depends_on_no_rate():
    assert warnings(every(1), "--fixed") == ""
    assert rises("--fixed", trace=every(1)) == {64: 100}


@pytest.mark.parametrize("start, noted", [
    (lambda us: f"sh-42 [001] d.h1. {us + 10**12}: ", True),
    (lambda us: f"sh-42 1d.h1. {us:4}: ", True),
    (lambda us: " 1)   sh-42    |       |  /* ", False),
    (lambda us: "", False)], ids=["tsc", "counter", "graph", "no-context"])
def test_without_seconds_the_rate_is_unknown(start, noted):
    trace = every(1, start=start)
    sized = hfsim_json("size", input=trace)
    assert sized["outruns_reserve"] is None and "class_rises" not in sized
    assert "warning" not in warnings(trace)
    assert ("does not count seconds" in warnings(trace)) is noted
