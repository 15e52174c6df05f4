# SPDX-License-Identifier: GPL-2.0-only
"""What the log, debugfs and the tracepoints say about a pool."""

from tests.support import MAIN, X86, on


@on(X86)
def test_debugfs_files(kernel, tmp_path):
    if kernel.build.has("HAVE_ARCH_HUGE_VMALLOC") and kernel.build.has("X86"):
        (tmp_path / "huge-vmalloc").touch()
    kernel.run("debugfs_files.sh", *tmp_path.iterdir())


@on(X86)
def test_files_and_log_lines_of_classes(kernel):
    kernel.run("class_files_and_lines.sh", needs=["EVENT_TRACING"])


@on(X86)
def test_driver_bugs_are_reported(kernel):
    kernel.run("driver_bugs.sh", needs=["KALLSYMS"])


@on(X86)
def test_trace_events_of_a_block_agree(kernel):
    kernel.run("trace_events.sh", needs=["EVENT_TRACING"])


@on(MAIN)
def test_each_failure_is_logged_with_its_cause(kernel):
    kernel.run("causes_of_failures.sh", kernel.program("killed"),
               needs=["KALLSYMS"])


@on(MAIN)
def test_log_lines_of_spare_room_poison_and_huge_limits(kernel):
    kernel.run("spare_room_and_poison.sh", kernel.program("fifo"), cpus=1,
               needs=["KALLSYMS"])
