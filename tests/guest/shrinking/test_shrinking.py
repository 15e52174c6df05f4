# SPDX-License-Identifier: GPL-2.0-only
"""How pools give idle regions back, on request and under pressure."""

import pytest

from tests.support import ARM64, X86_RT, note, on


@on(X86_RT, "6.1", ARM64)
def test_shrinker_releases_idle_regions(kernel):
    kernel.run("idle_regions.sh", cpus=1)


@on(X86_RT)
def test_memory_pressure_takes_regions_back(kernel):
    kernel.run("memory_pressure.sh", memory_mib=384)


@on("x86-smp", suite=pytest.mark.kernels)
def test_memory_pressure_with_kasan_and_lockdep(kernel):
    kernel.run("memory_pressure.sh", needs=["KASAN", "PROVE_LOCKING"],
               command_line="kunit.enable=0")


@on(X86_RT, "5.10")
def test_oom_killer_still_runs_beside_a_pool_that_shrinks(kernel):
    note(kernel.run("oom_killer_runs.sh", kernel.program("fifo"),
                    kernel.program("leak"), cpus=1, icount=True,
                    memory_mib=256, expects_oom_kill=True))
