# SPDX-License-Identifier: GPL-2.0-only
"""Run the tests, and end with a line "N passed, N failed"."""

import argparse
import sys
import unittest

from tools.harness.host import ROOT

parser = argparse.ArgumentParser(prog="tests", description=__doc__)
parser.add_argument("--all", action="store_true",
                    help="also those that build more kernels")
parser.add_argument("words", nargs="*",
                    help="only tests whose name has one of these")
options = parser.parse_args()

loader = unittest.TestLoader()
loader.testNamePatterns = [f"*{word}*" for word in options.words] or None
suite = unittest.TestSuite(
    loader.discover(str(ROOT / "tests"), pattern, str(ROOT))
    for pattern in ["test_*.py", "slow_*.py"][:1 + options.all])
result = unittest.TextTestRunner(verbosity=2).run(suite)

failed = len({getattr(test, "test_case", test).id()
              for test, _ in result.failures + result.errors})
skipped = len(result.skipped)
print(f"{result.testsRun - failed - skipped} passed, {failed} failed"
      + (f", {skipped} skipped" if skipped else ""))
sys.exit(1 if failed or not result.testsRun else 0)
