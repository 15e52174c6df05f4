# SPDX-License-Identifier: GPL-2.0-only
"""What hfsim computes."""

import json
import math
import unittest

from tools.bench.measure import trace_file
from tools.harness import host

from .support import hfsim_json, program


def simulate(*arguments):
    return json.loads(host.run([program("hfsim"), *arguments, "--json"]))


class Simulations(unittest.TestCase):
    def test_worked_examples(self):
        host.run([program("test-policies")])

    def test_size_of_a_known_trace(self):
        # Ten blocks of 1,008 bytes and the region's edges are 10,112 bytes.
        trace = "".join(f"a {n} 1000\n" for n in range(10)).encode()
        sized = hfsim_json("size", "--margin", "100", input=trace)
        self.assertEqual(
            [sized[key] for key in ("smallest_pool", "recommended_pool",
                                    "guaranteed_pool", "proven_plain_pool")],
            [10128, 20480, 10112, 10112])

    def test_density_is_within_3_percent_of_tlsf(self):
        pools = {row["policy"]: row["smallest_pool"]
                 for row in simulate("compare", trace_file())["policies"]}
        self.assertEqual(len(pools), 10)
        self.assertLessEqual(pools["halffit"], 1.03 * pools["tlsf"])
        self.assertGreater(pools["paper-half-fit"], 1.03 * pools["tlsf"])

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
