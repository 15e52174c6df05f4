# SPDX-License-Identifier: GPL-2.0-only
"""What hfsim computes."""

import itertools
import json
import math
import unittest

from tools.bench import pairs
from tools.bench.churn import SPREAD, UNIFORM, as_text, churn
from tools.bench.measure import trace_file
from tools.harness import host

from .support import hfsim_json, note, program


def simulate(*arguments):
    return json.loads(host.run([program("hfsim"), *arguments, "--json"]))


def cost_of_classes(ops, sizes):
    """Each class's slot and word, times its peak count."""
    held, live, peak = {}, dict.fromkeys(sizes, 0), dict.fromkeys(sizes, 0)
    for slot, size in ops:
        if size:
            held[slot] = min(limit for limit in sizes if limit >= size)
        live[held[slot]] += 1 if size else -1
        peak[held[slot]] = max(peak[held[slot]], live[held[slot]])
    return sum((size + 4) * count for size, count in peak.items())


class Simulations(unittest.TestCase):
    def test_worked_examples(self):
        host.run([program("test-policies")])

    def test_size_of_a_known_trace(self):
        # Ten blocks of 1,008 bytes and the region's edges are 10,112 bytes.
        trace = "".join(f"a {n} 1000\n" for n in range(10)).encode()
        keys = ("pool_kind", "smallest_pool", "recommended_pool", "class_pool")
        for options, expected in (
                ((), ["plain", 10112, 20480, 20 * 1012]),
                (("--debug",), ["debug", 10592, 24576, 20 * 1060])):
            sized = hfsim_json("size", "--margin=100", *options, input=trace)
            self.assertEqual([sized[key] for key in keys], expected)
            self.assertEqual(sized["classes"],
                             [{"size": 1008, "count": 20, "align": 0}])

    def test_no_block_is_larger_than_an_arena(self):
        sized = hfsim_json("size", "--cpus", "4", input=b"a 1 10000\n")
        self.assertIn(sized["smallest_pool"], range(4 * 10048, 4 * 10100))

    def test_a_margin_is_rounded_up(self):
        sized = hfsim_json("size", "--margin=1", input=b"a 1 4056\n")
        self.assertEqual((sized["smallest_pool"], sized["recommended_pool"],
                          sized["classes"][0]["count"]), (4096, 8192, 2))

    def test_the_recommended_size_is_replayed(self):
        # A trace for which the next whole page above the smallest size fails.
        sized = hfsim_json("size", "--margin=0", input=as_text(
            churn(12, 600, 40, UNIFORM[3])))
        self.assertGreater(sized["recommended_pool"],
                           -(-sized["smallest_pool"] // 4096) * 4096)

    def test_alignment_costs_its_gap_wherever_the_region_lies(self):
        # The first payload is 16 bytes into a page, and the edges are 32.
        for trace, options, least in (
                (b"a 1 1000 1024\n", [], 1008 + 1008 + 32),
                (b"a 1 1000 1024\n", ["--debug"], 976 + 1056 + 32),
                (b"a 1 65536 65536\n", [], 65520 + 65552 + 32),
                # The worst place for this one is not a multiple of 65,536.
                (b"a 1 4096\na 2 65536 65536\n", [], 4112 + 65504 + 65584)):
            size = hfsim_json("size", *options, input=trace)["smallest_pool"]
            self.assertTrue(least <= size <= least * 1.005 + 16, (trace, size))

    def test_a_resized_debug_block_keeps_its_red_zones(self):
        sized = hfsim_json("size", "--debug", input=b"a 1 100\nr 1 1000\n")
        self.assertEqual(sized["smallest_pool"], 1056 + 32)

    def test_the_cpu_column_chooses_the_arena(self):
        def borrowed(*cpus):
            sized = hfsim_json("size", "--cpus=2", "--margin=0", input="".join(
                f"t-1 [00{cpu}] 1.0: kmalloc: call_site=f ptr={n + 1}000 "
                "bytes_req=8152 bytes_alloc=0\n"
                for n, cpu in enumerate(cpus)).encode())
            return sized["borrow_percent"], sized["borrow_at_smallest"]

        self.assertEqual(borrowed(0, 1), (0, 0))
        self.assertEqual(borrowed(1, 1), (50, 50))

    def test_the_declaration_serves_the_next_run(self):
        failed_without = 0
        for pair in pairs.seeded_pairs():
            result = pairs.verify(program("hfsim"), pair)
            self.assertTrue(result["served"], pair.name)
            self.assertLessEqual(3 * result["spare_room"],
                                 result["peak_live_bytes"])
            failed_without += result["spare_room_needed"] > 0
        self.assertGreater(failed_without, 10)

    def test_verify_sees_a_run_that_needs_more(self):
        result = pairs.verify(program("hfsim-checked"), pairs.Pair(
            "", b"a 1 1000 512\n", b"a 1 9\na 2 9\na 3 9\n"))
        # The third overflows, and keeps the class's alignment.
        self.assertFalse(result["served"])
        self.assertIn(result["spare_room_needed"], range(560, 577))

    def test_a_pool_that_grows(self):
        # Eight blocks fill two pages. Three more leave the second region
        # under half full. Fifteen half fill a fourth page, so a fifth comes.
        sized = hfsim_json("size", input="".join(
            f"a {n} 1000\n" for n in range(11)).encode())
        self.assertEqual([sized[f"growing_{key}"] for key in (
            "region", "regions", "pool")], [8192, 2, 16384])
        sized = hfsim_json("size", input="".join(
            f"a {n} 1000\n" for n in range(15)).encode())
        self.assertEqual(sized["growing_pool"], 5 * 4096)
        sized = simulate("size", trace_file())
        self.assertLessEqual(sized["growing_pool"],
                             1.51 * sized["peak_live_bytes"])

    def test_classes_are_the_best_cut(self):
        for seed in range(25):
            ops = churn(seed, 150, 12,
                        lambda dice: 16 * dice.randint(1, 9) ** 2)
            sizes = sorted({size for _, size in ops if size})
            best = min(cost_of_classes(ops, (*cut, sizes[-1]))
                       for more in range(3)
                       for cut in itertools.combinations(sizes[:-1], more))
            sized = hfsim_json("size", "--margin", "0", "--classes", "3",
                               input=as_text(ops))
            self.assertEqual(sized["class_pool"], best, seed)
            self.assertEqual(best, cost_of_classes(
                ops, [row["size"] for row in sized["classes"]]))

    def test_classes_cover_alignment_and_realloc(self):
        sized = hfsim_json("size", "--margin", "0", input=(
            b"a 1 100 128\nr 1 120\na 2 5000\nr 1 5000\nr 2 8\na 3 5000\n"))
        self.assertEqual([list(row.values()) for row in sized["classes"]],
                         [[128, 1, 128], [5008, 3, 0]])
        sized = hfsim_json("size", input=b"a 1 9 8192\n")
        self.assertIsNone(sized["class_pool"])

    def test_a_class_takes_the_largest_alignment_of_its_requests(self):
        sized = hfsim_json("size", "--classes", "1",
                           input=b"a 1 100 256\na 2 200 64\n")
        self.assertEqual([row["align"] for row in sized["classes"]], [256])

    def test_classes_of_a_real_trace(self):
        sized = simulate("size", "--margin", "0", trace_file())
        self.assertEqual(len(sized["classes"]), 16)
        self.assertLess(sized["class_pool"], 1.4 * sized["peak_live_bytes"])

    def test_density_beside_tlsf(self):
        # docs/policies.md: level on a real trace, and behind under churn.
        for name, data, least, most in (
                ("boot", trace_file().read_bytes(), 0.97, 1.03),
                ("uniform", as_text(churn(*UNIFORM)), 1.1, 1.25),
                ("spread", as_text(churn(*SPREAD)), 1.1, 1.4)):
            pools = [row["over_peak"] for row in hfsim_json(
                "compare", "--policy", "halffit", "--policy", "tlsf",
                input=data)["policies"]]
            note([f"{name}: halffit {pools[0]}, TLSF {pools[1]}"])
            self.assertTrue(least <= pools[0] / pools[1] <= most, name)

    def test_compare_has_ten_policies(self):
        self.assertEqual(
            len(hfsim_json("compare", input=b"a 1 9\n")["policies"]), 10)

    def test_adversary(self):
        runs = {(run["pattern"], run["policy"]): run
                for run in simulate("adversary")["runs"]}
        hasan = 65536 * (math.log2(65536 / 16) + 1) / 2
        self.assertAlmostEqual(
            runs["hasan-doubling", "first-fit"]["fails_in"] / hasan, 1, 2)
        self.assertGreater(runs["pins", "halffit"]["over_live"], 400)
        for (_, policy), run in runs.items():
            if policy == "halffit-guaranteed":
                self.assertIsNone(run["fails_in"])
            elif policy == "halffit":
                self.assertLess(run["fails_in"], run["known_bound"])

    def test_paper(self):
        rows = simulate("paper")["failure_ratios"]
        self.assertEqual(len(rows), 2 * 3 * 7)
        for row in rows:
            if row["mean_words"] >= 512:
                self.assertLess(row["half_fit"] + row["half_fit_95"],
                                row["buddy"] - row["buddy_95"], row)
                self.assertGreater(row["half_fit_95"], 0, row)
