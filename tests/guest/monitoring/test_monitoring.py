# SPDX-License-Identifier: GPL-2.0-only
"""What an operator sees of a pool in production, and the growth thread."""

from tests.support import ARM64, MAIN, X86, X86_RT, note, on


@on(MAIN, slow=X86_RT)
def test_every_failure_is_logged_and_traced(kernel):
    kernel.run("failures.sh", kernel.program("fifo"), cpus=1, icount=True,
               memory_mib=256, needs=["EVENT_TRACING", "KALLSYMS"])


@on(MAIN, slow=(*X86, *ARM64))
def test_proc_file_has_a_line_for_each_pool(kernel):
    note(kernel.run("proc_file.sh", kernel.program("fifo"), cpus=1,
                    icount=True))


@on(MAIN, slow=X86_RT)
def test_counters_can_be_read_without_debugfs(kernel):
    kernel.run("without_debugfs.sh", cpus=1, command_line="debugfs=off")


@on(MAIN, slow=["newest-rt"])
def test_starved_growth_thread_is_named_and_can_be_placed(kernel):
    kernel.run("growth_thread.sh", kernel.program("fifo"), cpus=3, icount=True,
               needs=["PREEMPTION"], command_line="isolcpus=1 maxcpus=2")


@on(slow=["5.10-rt"])
def test_old_kernel_offers_two_priorities(kernel):
    kernel.run("two_priorities.sh")


@on("x86-up")
def test_bad_thread_parameters_are_ignored_when_built_in(kernel):
    kernel.run("bad_values_built_in.sh", cpus=1, command_line="kunit.enable=0 "
               "halffit.grow_priority=100 halffit.grow_cpus=7")
