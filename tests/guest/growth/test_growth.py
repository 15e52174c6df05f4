# SPDX-License-Identifier: GPL-2.0-only
"""When a pool adds regions, and how many."""

from tests.support import ARM64, MAIN, X86, X86_RT, note, on


@on(X86, ARM64)
def test_growth_up_to_max_regions(kernel):
    kernel.run("max_regions.sh", needs=["EVENT_TRACING"])


@on(X86_RT)
def test_growth_keeps_up_with_bursts(kernel):
    note(kernel.run("bursts.sh", kernel.program("fifo"), cpus=1, icount=True,
                    needs=["PREEMPTION", "SCHED_INFO"]))


@on(MAIN, slow=X86_RT)
def test_pool_takes_no_more_than_it_needs(kernel):
    note(kernel.run("footprint.sh", kernel.program("fifo"), cpus=1,
                    icount=True))


@on(MAIN, slow=X86_RT)
def test_reserve_comes_back_without_a_call(kernel):
    kernel.run("reserve_comes_back.sh", cpus=1, icount=True, memory_mib=256)
