# SPDX-License-Identifier: GPL-2.0-only
"""Run the tests side by side, and end with a line "N passed, N failed"."""

import argparse
import sys
import unittest

from tools.harness.host import ROOT

from .runner import run

parser = argparse.ArgumentParser(prog="tests", description=__doc__)
parser.set_defaults(prefixes=["test"])
parser.add_argument("--kernels", dest="prefixes", action="store_const",
                    const=["kernels"],
                    help="in their place, those of the other stock kernels")
parser.add_argument("--all", dest="prefixes", action="store_const",
                    const=["test", "kernels", "slow"],
                    help="both, and those that build more kernels")
parser.add_argument("words", nargs="*",
                    help="only tests whose name has one of these")
options = parser.parse_args()

loader = unittest.TestLoader()
loader.testNamePatterns = [f"*{word}*" for word in options.words] or None
sys.exit(run(unittest.TestSuite(
    loader.discover(str(ROOT / "tests"), f"{prefix}_*.py", str(ROOT))
    for prefix in options.prefixes)))
