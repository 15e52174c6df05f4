# SPDX-License-Identifier: GPL-2.0-only
"""The public interface, the module's parameters, and a pool's life."""

from tests.support import ARM64, MAIN, X86, note, on


@on(X86, ARM64)
def test_sample_driver(kernel):
    kernel.run("sample_driver.sh")


@on(X86, ARM64)
def test_frozen_client(kernel):
    kernel.run("client.sh", needs=["EVENT_TRACING"])


@on(X86)
def test_size_parameters_take_units_and_refuse_mistakes(kernel):
    kernel.run("size_parameters.sh")


@on(X86)
def test_percpu_pool_allocates_locally_and_outlives_a_cpu(kernel):
    kernel.run("percpu_pool.sh", needs=["HOTPLUG_CPU"])


# Later kernels count only the CPUs that QEMU's firmware has enabled.
@on("6.1")
def test_absent_cpus_get_no_arena(kernel):
    kernel.run("absent_cpus.sh", cpus=1, command_line="possible_cpus=256")


@on(MAIN)
def test_many_pools_of_one_name_cost_the_same(kernel):
    note(kernel.run("pools_of_one_name.sh", cpus=1, icount=True))


@on(MAIN)
def test_destroy_and_unload_beside_readers_and_leaks(kernel):
    kernel.run("destroy_and_unload.sh", needs=["KALLSYMS"])
