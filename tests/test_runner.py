# SPDX-License-Identifier: GPL-2.0-only
"""The last line of "make test" has to be true."""

import io
import unittest

from . import runner


def verdict(set_up=None, **tests):
    members = {f"test_{name}": test for name, test in tests.items()}
    if set_up:
        members["setUpClass"] = classmethod(set_up)
    out = io.StringIO()
    status = runner.run(unittest.TestLoader().loadTestsFromTestCase(
        type("Planted", (unittest.TestCase,), members)), out)
    return status, out.getvalue().splitlines()[-1]


def passes(test):
    test.assertTrue(test)


def skips(_):
    raise unittest.SkipTest("planted")


def raises(_):
    raise RuntimeError("planted")


def fails_twice(test):
    for n in range(3):
        with test.subTest(n):
            test.assertEqual(n, 0)


class Counts(unittest.TestCase):
    def test_each_test_counts_once(self):
        self.assertEqual(verdict(a=passes, b=skips, c=raises, d=fails_twice),
                         (1, "1 passed, 2 failed, 1 skipped"))
        self.assertEqual(verdict(a=passes, b=skips),
                         (0, "1 passed, 0 failed, 1 skipped"))

    def test_a_run_in_which_nothing_ran_fails(self):
        self.assertEqual(verdict(skips, a=passes, b=passes),
                         (1, "0 passed, 1 failed, 2 skipped"))
        self.assertEqual(verdict(), (1, "0 passed, 1 failed"))

    def test_a_set_up_that_fails_counts_for_each_test(self):
        self.assertEqual(verdict(raises, a=passes, b=passes),
                         (1, "0 passed, 2 failed"))
