# SPDX-License-Identifier: GPL-2.0-only
"""Calls from NMIs, probes and notifiers, and on CPUs that are busy or go."""

from tests.support import X86, X86_RT, note, on


@on(X86)
def test_calls_in_a_kprobe_and_inside_another_call(kernel):
    kernel.skip_unless_x86()
    kernel.run("nested_calls.sh", cpus=1, needs=["KPROBES"])


@on(X86)
def test_nmis_during_calls_and_releases(kernel):
    kernel.skip_unless_x86()
    note(kernel.run("nmis.sh")[-6:])


@on(X86)
def test_pools_in_notifiers_and_during_hotplug(kernel):
    kernel.run("notifiers_and_hotplug.sh", needs=["HOTPLUG_CPU"])


@on(X86_RT)
def test_real_time_task_that_keeps_its_cpu(kernel):
    kernel.run("task_keeps_its_cpu.sh", kernel.program("hog"),
               needs=["HOTPLUG_CPU"])
