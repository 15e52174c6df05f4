# SPDX-License-Identifier: GPL-2.0-only
"""How pools take memory and give it back, under bursts and under pressure."""

import pytest

from tests.support import ARM64, MAIN, X86_RT, note, on


@on(X86_RT, "6.1", ARM64)
def test_shrinker(kernel):
    kernel.run("shrink.sh", cpus=1)


@on(X86_RT)
def test_memory_pressure(kernel):
    kernel.run("pressure.sh", memory_mib=384)


@on("x86-smp", suite=pytest.mark.kernels)
def test_memory_pressure_with_kasan_and_lockdep(kernel):
    kernel.run("pressure.sh", needs=["KASAN", "PROVE_LOCKING"],
               command_line="kunit.enable=0 kmemleak=off")


# The script hides the OOM killer's report, which would fail the guest. That
# does not work on 5.10-rt, which prints its whole log again as it reboots.
@on(MAIN, "5.10", "newest-rt")
def test_oom_killer_still_runs_beside_a_pool_that_shrinks(kernel):
    note(kernel.run("oom.sh", kernel.program("fifo"), kernel.program("leak"),
                    cpus=1, icount=True, memory_mib=256))


@on(X86_RT)
def test_bursts_and_the_growth_thread(kernel):
    note(kernel.run("burst.sh", kernel.program("fifo"), cpus=1, icount=True,
                    needs=["PREEMPTION", "SCHED_INFO"]))


@on(X86_RT)
def test_regions_from_atomic_growth_are_mapped_and_pinned(kernel):
    kernel.run("linear.sh", kernel.program("pin"), kernel.program("peek"))


@on(MAIN)
def test_dma_pool_header_on_short_memory_with_lazy_rcu(kernel):
    kernel.skip_unless_x86()
    note(kernel.run("scarce.sh", cpus=1, icount=True, memory_mib=256,
                    command_line="rcu_nocbs=all rcutree.enable_rcu_lazy=1"))


@on(MAIN)
def test_creation_under_a_memory_policy(kernel):
    kernel.skip_unless_x86()
    kernel.run("membind.sh", kernel.program("bound"), needs=["NUMA"],
               hardware="-smp 2,sockets=2 " + " ".join(
                   f"-object memory-backend-ram,id=m{n},size={mib}M "
                   f"-numa node,memdev=m{n},cpus={n}"
                   for n, mib in enumerate((448, 64))))


@on(MAIN)
def test_device_that_is_bound_again(kernel):
    kernel.skip_unless_x86()
    kernel.run_with_edu("rebind.sh", iommu=True)


@on(MAIN)
def test_log_lines_and_huge_limits(kernel):
    kernel.run("lines.sh", kernel.program("fifo"), cpus=1, needs=["KALLSYMS"])


@on(MAIN)
def test_many_pools_of_one_name(kernel):
    note(kernel.run("names.sh", cpus=1, icount=True))
