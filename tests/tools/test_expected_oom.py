# SPDX-License-Identifier: GPL-2.0-only
"""A guest that expects the OOM killer is excused the kill, and no more."""

import pytest

from tests.support import main_kernel
from tools.harness import guest, host, kernels

# tail keeps a line in memory until it ends.
OOM = "status=0; tail /dev/zero || status=$?; echo $status\n"

START = ["tail invoked oom-killer: gfp_mask=0x140cca, order=0",
         "CPU: 0 PID: 90 Comm: tail Not tainted", "Hardware name: QEMU"]
TRACE = ["Call Trace:", " dump_stack_lvl+0x44/0x5c"]
END = ["Mem-Info:", "oom-kill:constraint=CONSTRAINT_NONE,task=tail,pid=90",
       "Out of memory: Killed process 90 (tail)"]
REPORT = START + TRACE + END


def failure_of(task):
    return [f"[   16.663267] {task}: page allocation failure: order:0",
            f"CPU: 0 PID: 90 Comm: {task} Not tainted", *TRACE]


def boot(name, script, expected):
    return guest.boot(kernels.named(name), script, [], guest.Machine(
        cpus=1, memory_mib=256, expects_oom_kill=expected))


# 5.10-rt prints its whole log again as it reboots.
@pytest.mark.parametrize("name", [
    main_kernel(), pytest.param("5.10-rt", marks=pytest.mark.kernels),
    pytest.param("newest-rt", marks=pytest.mark.kernels)])
def test_expected_kill_passes(name):
    assert boot(name, OOM, expected=True)[-1] == "137"


def test_unexpected_kill_fails():
    with pytest.raises(host.Failure, match="(?s)warned.*invoked oom-killer"):
        boot(main_kernel(), OOM, expected=False)


def test_call_trace_after_an_expected_kill_fails():
    with pytest.raises(host.Failure, match="(?s)warned.*Call Trace: planted"):
        boot(main_kernel(), OOM + "echo 'Call Trace: planted' >/dev/kmsg",
             expected=True)


@pytest.mark.parametrize("lines", [
    REPORT + REPORT, START + ["Call trace:"] + END, REPORT + START,
    REPORT + failure_of("tail"),
], ids=["twice", "arm64", "replay-cut-short", "victim-gets-no-page"])
def test_reports_are_excused(lines):
    guest.reject_warnings("\n".join(lines), expects_oom_kill=True)


@pytest.mark.parametrize("lines", [
    TRACE + REPORT, REPORT + TRACE, START + TRACE + TRACE + END,
    START + ["WARNING: planted"] + TRACE + END,
    START + TRACE + ["BUG: planted"] + END,
    START + ["another line"] * 20 + TRACE,
    REPORT + ["Kernel panic - not syncing: System is deadlocked on memory"],
    REPORT + failure_of("halffit_grow"), REPORT + failure_of("retail"),
    failure_of("tail") + REPORT, REPORT + failure_of("tail") + TRACE,
    ["oom-kill:constraint=CONSTRAINT_NONE WARNING: planted,task=tail,pid=90"],
], ids=["trace-before", "trace-after", "trace-within", "warning-within",
        "bug-within", "trace-long-after-a-first-line", "panic",
        "another-task-gets-no-page", "a-similar-name-gets-no-page",
        "no-page-before-the-kill", "trace-after-the-victims",
        "warning-within-the-victims-line"])
def test_nothing_else_is_excused(lines):
    with pytest.raises(host.Failure, match="kernel warned"):
        guest.reject_warnings("\n".join(lines), expects_oom_kill=True)
