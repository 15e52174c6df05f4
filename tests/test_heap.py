# SPDX-License-Identifier: GPL-2.0-only
"""The programs of tests/heap, which run the module's heap in user space."""

import re
import unittest

from tools.harness import host

from .support import long, note, program


def passes(name):
    note(host.run([program(name)], doing=f"Running {name}").splitlines())


class Heap(unittest.TestCase):
    @long
    def test_every_state_of_the_smallest_pool(self):
        passes("test-exhaustive")

    def test_every_state_of_a_class(self):
        passes("test-slots")

    def test_proven_sizes(self):
        passes("test-bounds")

    def test_random_runs_with_damage_under_asan_and_ubsan(self):
        passes("test-random")

    def test_coverage(self):
        counts = host.BUILD / "test-coverage-random.gcda"
        counts.unlink(missing_ok=True)
        host.run([program("test-coverage")])
        summary = host.run(["gcov", "-b", "-n", counts])
        for file in ("heap/heap.c", "heap/heap.h"):
            lines, _, branches = re.search(
                f"File '(?:./)?{file}'\n(.*)\n(.*)\n(.*)", summary).groups()
            note([f"{file}: {lines}; branches {branches.lower()}"])
            self.assertIn(":100.00%", lines)
            self.assertIn(":100.00%", branches)
