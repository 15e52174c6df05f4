# SPDX-License-Identifier: GPL-2.0-only
"""What hfsim computes."""

import itertools
import json
import math

import pytest

from tests.support import hfsim_json, note, program
from tools.bench import pairs
from tools.bench.churn import SPREAD, UNIFORM, as_text, churn
from tools.bench.measure import trace_file
from tools.harness import host


def simulate(*arguments):
    return json.loads(host.run([program("hfsim"), *arguments, "--json"]))


def blocks_of_1000(count):
    return "".join(f"a {n} 1000\n" for n in range(count)).encode()


def cost_of_classes(ops, sizes):
    """Each class's slot and word, times its peak count."""
    held, live, peak = {}, dict.fromkeys(sizes, 0), dict.fromkeys(sizes, 0)
    for slot, size in ops:
        if size:
            held[slot] = min(limit for limit in sizes if limit >= size)
        live[held[slot]] += 1 if size else -1
        peak[held[slot]] = max(peak[held[slot]], live[held[slot]])
    return sum((size + 4) * count for size, count in peak.items())


def test_worked_examples():
    host.run([program("test-policies")])


# Ten blocks of 1,008 bytes and the region's edges are 10,112 bytes.
@pytest.mark.parametrize("options, expected", [
    ([], ["plain", 10112, 20480, 20 * 1012]),
    (["--debug"], ["debug", 10592, 24576, 20 * 1060])], ids=["plain", "debug"])
def test_size_of_a_known_trace(options, expected):
    sized = hfsim_json("size", "--margin=100", *options,
                       input=blocks_of_1000(10))
    assert [sized[key] for key in (
        "pool_kind", "smallest_pool", "recommended_pool", "class_pool")
    ] == expected
    assert sized["classes"] == [{"size": 1008, "count": 20, "align": 0}]


def test_no_block_is_larger_than_an_arena():
    sized = hfsim_json("size", "--cpus", "4", input=b"a 1 10000\n")
    assert sized["smallest_pool"] in range(4 * 10048, 4 * 10100)


def test_a_margin_is_rounded_up():
    sized = hfsim_json("size", "--margin=1", input=b"a 1 4056\n")
    assert (sized["smallest_pool"], sized["recommended_pool"],
            sized["classes"][0]["count"]) == (4096, 8192, 2)


def test_the_recommended_size_is_replayed():
    # A trace for which the next whole page above the smallest size fails.
    sized = hfsim_json("size", "--margin=0",
                       input=as_text(churn(12, 600, 40, UNIFORM[3])))
    next_page = -(-sized["smallest_pool"] // 4096) * 4096
    assert sized["recommended_pool"] > next_page


# The first payload is 16 bytes into a page, and the edges are 32.
@pytest.mark.parametrize("trace, options, least", [
    (b"a 1 1000 1024\n", [], 1008 + 1008 + 32),
    (b"a 1 1000 1024\n", ["--debug"], 976 + 1056 + 32),
    (b"a 1 65536 65536\n", [], 65520 + 65552 + 32),
    # The worst place for this one is not a multiple of 65,536.
    (b"a 1 4096\na 2 65536 65536\n", [], 4112 + 65504 + 65584)],
    ids=["small", "debug", "large", "large-second"])
def test_alignment_costs_its_gap_wherever_the_region_lies(trace, options,
                                                          least):
    size = hfsim_json("size", *options, input=trace)["smallest_pool"]
    assert least <= size <= least * 1.005 + 16


def test_a_resized_debug_block_keeps_its_red_zones():
    sized = hfsim_json("size", "--debug", input=b"a 1 100\nr 1 1000\n")
    assert sized["smallest_pool"] == 1056 + 32


@pytest.mark.parametrize("cpus, percent", [("01", 0), ("11", 50)])
def test_the_cpu_column_chooses_the_arena(cpus, percent):
    sized = hfsim_json("size", "--cpus=2", "--margin=0", input="".join(
        f"t-1 [00{cpu}] 1.0: kmalloc: call_site=f ptr={n + 1}000 "
        "bytes_req=8152 bytes_alloc=0\n"
        for n, cpu in enumerate(cpus)).encode())
    assert sized["borrow_percent"] == sized["borrow_at_smallest"] == percent


def test_the_declaration_serves_the_next_run():
    failed_without = 0
    for pair in pairs.seeded_pairs():
        result = pairs.verify(program("hfsim"), pair)
        assert result["served"], pair.name
        assert 3 * result["spare_room"] <= result["peak_live_bytes"]
        failed_without += result["spare_room_needed"] > 0
    assert failed_without > 10


def test_verify_sees_a_run_that_needs_more():
    result = pairs.verify(program("hfsim-checked"), pairs.Pair(
        "", b"a 1 1000 512\n", b"a 1 9\na 2 9\na 3 9\n"))
    # The third overflows, and keeps the class's alignment.
    assert not result["served"]
    assert result["spare_room_needed"] in range(560, 577)


def test_a_pool_that_grows():
    # Eight blocks fill two pages. Three more leave the second region under
    # half full. Fifteen half fill a fourth page, so a fifth comes.
    sized = hfsim_json("size", input=blocks_of_1000(11))
    assert [sized[f"growing_{key}"]
            for key in ("region", "regions", "pool")] == [8192, 2, 16384]
    sized = hfsim_json("size", input=blocks_of_1000(15))
    assert sized["growing_pool"] == 5 * 4096
    sized = simulate("size", trace_file())
    assert sized["growing_pool"] <= 1.51 * sized["peak_live_bytes"]


def test_classes_are_the_best_cut():
    for seed in range(25):
        ops = churn(seed, 150, 12, lambda dice: 16 * dice.randint(1, 9) ** 2)
        sizes = sorted({size for _, size in ops if size})
        best = min(cost_of_classes(ops, (*cut, sizes[-1])) for more in range(3)
                   for cut in itertools.combinations(sizes[:-1], more))
        sized = hfsim_json("size", "--margin", "0", "--classes", "3",
                           input=as_text(ops))
        assert sized["class_pool"] == best, seed
        assert best == cost_of_classes(
            ops, [row["size"] for row in sized["classes"]])


def test_classes_cover_alignment_and_realloc():
    sized = hfsim_json("size", "--margin", "0", input=(
        b"a 1 100 128\nr 1 120\na 2 5000\nr 1 5000\nr 2 8\na 3 5000\n"))
    assert [list(row.values()) for row in sized["classes"]] == [
        [128, 1, 128], [5008, 3, 0]]
    assert hfsim_json("size", input=b"a 1 9 8192\n")["class_pool"] is None


def test_a_class_takes_the_largest_alignment_of_its_requests():
    sized = hfsim_json("size", "--classes", "1",
                       input=b"a 1 100 256\na 2 200 64\n")
    assert [row["align"] for row in sized["classes"]] == [256]


def test_classes_of_a_real_trace():
    sized = simulate("size", "--margin", "0", trace_file())
    assert len(sized["classes"]) == 16
    assert sized["class_pool"] < 1.4 * sized["peak_live_bytes"]


# docs/policies.md: level with TLSF on a real trace, and behind it under churn.
@pytest.mark.parametrize("load, least, most", [
    (None, 0.97, 1.03), (UNIFORM, 1.1, 1.25), (SPREAD, 1.1, 1.4)],
    ids=["boot", "uniform", "spread"])
def test_density_beside_tlsf(load, least, most):
    data = as_text(churn(*load)) if load else trace_file().read_bytes()
    halffit, tlsf = (row["over_peak"] for row in hfsim_json(
        "compare", "--policy", "halffit", "--policy", "tlsf",
        input=data)["policies"])
    note([f"halffit {halffit}, TLSF {tlsf}"])
    assert least <= halffit / tlsf <= most


def test_compare_has_ten_policies():
    assert len(hfsim_json("compare", input=b"a 1 9\n")["policies"]) == 10


def test_adversary():
    runs = {(run["pattern"], run["policy"]): run
            for run in simulate("adversary")["runs"]}
    hasan = 65536 * (math.log2(65536 / 16) + 1) / 2
    assert runs["hasan-doubling", "first-fit"]["fails_in"] == pytest.approx(
        hasan, rel=0.005)
    assert runs["pins", "halffit"]["over_live"] > 400
    for (_, policy), run in runs.items():
        if policy == "halffit-guaranteed":
            assert run["fails_in"] is None
        elif policy == "halffit":
            assert run["fails_in"] < run["known_bound"]


def test_paper():
    rows = simulate("paper")["failure_ratios"]
    assert len(rows) == 2 * 3 * 7
    for row in rows:
        if row["mean_words"] >= 512:
            assert (row["half_fit"] + row["half_fit_95"]
                    < row["buddy"] - row["buddy_95"]), row
            assert row["half_fit_95"] > 0, row
