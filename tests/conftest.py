# SPDX-License-Identifier: GPL-2.0-only
"""The fixtures, the order in which tests run, and the report of a run."""

import shutil
from collections import Counter, defaultdict

import pytest

from tests import support
from tools.harness import host


@pytest.fixture
def kernel(request, tmp_path):
    """A kernel with its modules built. It is the main kernel, unless the test
    chooses others with support.on()."""
    return support.GuestKernel(
        getattr(request, "param", support.main_kernel()), tmp_path)


@pytest.fixture
def tmp_path(tmp_path):
    """pytest would keep the directory, and some tests put gigabytes there."""
    yield tmp_path
    shutil.rmtree(tmp_path, ignore_errors=True)


@pytest.fixture(scope="session", autouse=True)
def share_builds(request, tmp_path_factory):
    """A worker's temporary directory is inside that of the whole run."""
    folder = tmp_path_factory.getbasetemp()
    support.run_folder = folder.parent if is_worker(request.config) else folder


def is_worker(config):
    return hasattr(config, "workerinput")


def has_workers(config):
    return config.pluginmanager.has_plugin("dsession")


def pytest_configure(config):
    if not is_worker(config) and not config.option.collectonly:
        config.pluginmanager.register(Report(config))


def pytest_collection_modifyitems(config, items):
    def is_alone(item):
        return bool(item.get_closest_marker("alone"))

    items.sort(key=lambda item: (is_alone(item),
                                 not item.get_closest_marker("long")))
    if is_worker(config):
        items[:] = [item for item in items if not is_alone(item)]
    elif has_workers(config):
        items[:] = [item for item in items if is_alone(item)]


@pytest.hookimpl(hookwrapper=True)
def pytest_runtestloop(session):
    """The main process runs the tests that are marked "alone", once all of
    xdist's workers have finished."""
    outcome = yield
    if outcome.excinfo or not has_workers(session.config):
        return
    by_workers = session.testscollected
    items = session.perform_collect()
    session.testscollected += by_workers
    for item, following in zip(items, [*items[1:], None]):
        item.ihook.pytest_runtest_protocol(item=item, nextitem=following)
        if session.shouldfail or session.shouldstop:
            break


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Turn host.Unavailable into a skip, and attach the test's notes."""
    report = (yield).get_result()
    if call.excinfo and call.excinfo.errisinstance(host.Unavailable):
        report.outcome = "skipped"
        report.longrepr = (str(item.path), item.location[1] + 1,
                           str(call.excinfo.value))
    report.notes = support.notes.copy()
    support.notes.clear()


class Report:
    """Prints a line for each test as it finishes, and the totals last."""

    def __init__(self, config):
        self.config = config
        self.phases = defaultdict(list)
        self.verdicts = {}
        self.totals = None

    def print(self, line):
        terminal = self.config.pluginmanager.get_plugin("terminalreporter")
        terminal.write_line(line)
        terminal.flush()

    @pytest.hookimpl(hookwrapper=True)
    def pytest_report_teststatus(self):
        """Leave out pytest's own letter for each test."""
        outcome = yield
        category, _, word = outcome.get_result()
        outcome.force_result((category, "", word))

    def pytest_collectreport(self, report):
        if not report.passed:
            self.verdicts[report.nodeid] = report.outcome

    def pytest_runtest_logreport(self, report):
        phases = self.phases[report.nodeid]
        phases.append(report)
        # A test ends with its teardown, or with the crash of its worker.
        if report.when in ("setup", "call"):
            return
        worst = max(phases, key=lambda phase: (phase.failed, phase.skipped))
        self.verdicts[report.nodeid] = worst.outcome
        seconds = sum(phase.duration for phase in phases)
        line = f"{report.nodeid}: {worst.outcome} in {seconds:.0f} s"
        if worst.skipped and isinstance(worst.longrepr, tuple):
            line += ": " + worst.longrepr[2].removeprefix("Skipped: ")
        self.print("\n    ".join([line, *(
            note for phase in phases for note in getattr(phase, "notes", ()))
        ]))

    def pytest_sessionfinish(self, session, exitstatus):
        counts = Counter(self.verdicts.values())
        if not counts["failed"] and (exitstatus or not counts["passed"]):
            self.print("The run did not finish, which counts as a failure."
                       if counts["passed"] else
                       "No test ran, which counts as a failure.")
            counts["failed"] = 1
        if counts["failed"] and not exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED
        self.totals = f"{counts['passed']} passed, {counts['failed']} failed"
        if counts["skipped"]:
            self.totals += f", {counts['skipped']} skipped"

    def pytest_unconfigure(self):
        if self.totals:
            self.print(self.totals)
