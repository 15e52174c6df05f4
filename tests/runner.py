# SPDX-License-Identifier: GPL-2.0-only
"""Run unittest's cases on a thread for each CPU, and count each once."""

import sys
import time
import unittest
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

from tools.harness.host import JOBS


class Result(unittest.TestResult):
    def __init__(self):
        super().__init__()
        self.passed = []

    def addSuccess(self, test):
        self.passed.append(test)


def cases(suite):
    for test in suite:
        yield from cases(test) if isinstance(test, unittest.TestSuite) \
            else [test]


def marked(test, mark):
    return hasattr(getattr(test, test._testMethodName, None), mark)


def run_group(tests, out):
    """What goes wrong in a class's set-up counts for each of its tests."""
    result, start = Result(), time.monotonic()
    unittest.TestSuite(tests).run(result)
    seconds = (time.monotonic() - start) / len(tests)
    problems = result.failures + result.errors
    verdicts = []
    for test in tests:
        def about(events):
            return [text for case, text in events
                    if getattr(case, "test_case", case) is test
                    or not isinstance(case, unittest.TestCase)]

        skips = about(result.skipped)
        verdicts.append("failed" if about(problems) else "skipped" if skips
                        else "passed" if test in result.passed else "failed")
        print(f"{test.id()}: {verdicts[-1]} in {seconds:.0f} s"
              + "".join(f": {why}" for why in skips[:1]), file=out, flush=True)
    for case, text in problems:
        print(f"FAILED {case}\n{text}", file=out, flush=True)
    return verdicts


def run(suite, out=sys.stdout):
    """Returns the exit status, which is 1 also if nothing ran."""
    groups = {}
    for test in cases(suite):
        shared = "setUpClass" in vars(type(test))
        groups.setdefault(type(test) if shared else id(test), []).append(test)
    # The long ones start first, so that no CPU is left to wait for them.
    ordered = sorted(groups.values(),
                     key=lambda tests: not marked(tests[0], "long"))
    counts = Counter()
    for workers, alone in ((JOBS, False), (1, True)):
        with ThreadPoolExecutor(workers) as threads:
            for verdicts in threads.map(
                    lambda tests: run_group(tests, out),
                    [tests for tests in ordered
                     if marked(tests[0], "alone") == alone]):
                counts.update(verdicts)
    if not counts["passed"] + counts["failed"]:
        print("No test ran, which counts as a failure.", file=out)
        counts["failed"] = 1
    print(f"{counts['passed']} passed, {counts['failed']} failed"
          + f", {counts['skipped']} skipped" * bool(counts["skipped"]),
          file=out)
    return int(counts["failed"] > 0)
