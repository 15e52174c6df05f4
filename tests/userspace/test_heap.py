# SPDX-License-Identifier: GPL-2.0-only
"""The programs of this directory, which run the heap's code in user space."""

import re

import pytest

from tests.support import note, program
from tools.harness import host


def passes(name):
    note(host.run([program(name)], doing=f"Running {name}").splitlines())


@pytest.mark.long
def test_every_state_of_the_smallest_pool():
    passes("test-exhaustive")


def test_every_state_of_a_class():
    passes("test-slots")


def test_proven_sizes():
    passes("test-bounds")


def test_random_runs_with_damage_under_asan_and_ubsan():
    passes("test-random")


def test_coverage():
    counts = host.BUILD / "test-coverage-random.gcda"
    counts.unlink(missing_ok=True)
    host.run([program("test-coverage")])
    summary = host.run(["gcov", "-b", "-n", counts])
    for file in ("heap/heap.c", "heap/heap.h"):
        lines, _, branches = re.search(
            f"File '(?:./)?{file}'\n(.*)\n(.*)\n(.*)", summary).groups()
        note([f"{file}: {lines}; branches {branches.lower()}"])
        assert ":100.00%" in lines
        assert ":100.00%" in branches
