# SPDX-License-Identifier: GPL-2.0-only
"""How pools give idle regions back, on request and under pressure."""

from tests.support import ARM64, MAIN, X86, X86_RT, note, on


@on(X86_RT, "6.1", ARM64)
def test_shrinker_releases_idle_regions(kernel):
    kernel.run("idle_regions.sh", cpus=1)


@on(X86_RT)
def test_memory_pressure_takes_regions_back(kernel):
    kernel.run("memory_pressure.sh", memory_mib=384)


@on("x86-smp")
def test_memory_pressure_with_kasan_and_lockdep(kernel):
    kernel.run("memory_pressure.sh", needs=["KASAN", "PROVE_LOCKING"],
               command_line="kunit.enable=0")


@on(X86_RT, "5.10")
def test_oom_killer_still_runs_beside_a_pool_that_shrinks(kernel):
    note(kernel.run("oom_killer_runs.sh", kernel.program("fifo"),
                    kernel.program("leak"), cpus=1, icount=True,
                    memory_mib=256, needs=["MAGIC_SYSRQ"],
                    expects_oom_kill=True))


@on(MAIN, slow=X86)
def test_idle_regions_keep_a_program_from_being_killed(kernel):
    kernel.run("programs_get_idle_memory.sh", kernel.program("populate"),
               cpus=1, icount=True, memory_mib=256,
               command_line="init_on_alloc=0")


@on(MAIN, slow=X86)
def test_idle_regions_serve_another_driver_also_in_suspend(kernel):
    kernel.run("other_driver.sh", needs=["SUSPEND", "PM_DEBUG"],
               memory_mib=1024, command_line="init_on_alloc=0 isolcpus=1 "
               "nohz_full=1 rcu_nocbs=1 no_console_suspend")


@on(MAIN, slow=X86_RT)
def test_shrinking_keeps_what_is_needed_and_little_else(kernel):
    note(kernel.run("keeps_what_is_needed.sh", cpus=1, icount=True,
                    needs=["PREEMPTION", "TRACEPOINTS"],
                    command_line="init_on_alloc=0"))
