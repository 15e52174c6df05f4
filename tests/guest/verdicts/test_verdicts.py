# SPDX-License-Identifier: GPL-2.0-only
"""A guest must be able to fail."""

import pytest

from tests.support import main_kernel
from tools.harness import guest, host, kernels

WARN = "echo 'WARNING: planted' >/dev/kmsg\n"
# What the console shows when QEMU runs a stale breakpoint.
STALE_BREAKPOINT = """
echo '<0>Oops: int3: 0000 [#1] planted' >/dev/kmsg
echo c >/proc/sysrq-trigger
"""


@pytest.fixture
def bare_kernel():
    """The main kernel, without any module."""
    return kernels.named(main_kernel())


@pytest.fixture
def boot_twice(bare_kernel, monkeypatch):
    """Runs a script in the first boot, and one that passes in the second."""
    if not bare_kernel.has("MAGIC_SYSRQ"):
        pytest.skip("this needs CONFIG_MAGIC_SYSRQ to crash the guest")
    console = guest._console

    def boot(first):
        scripts = iter([first, "echo second boot"])
        monkeypatch.setattr(guest, "_console", lambda kernel, _, *more:
                            console(kernel, next(scripts), *more))
        return guest.boot(bare_kernel, "", [], guest.Machine(parallel=True))

    return boot


def test_warning_in_the_boot_log(bare_kernel):
    with pytest.raises(host.Failure, match="kernel warned"):
        guest.boot(bare_kernel, "true", [],
                   guest.Machine(command_line="planted=WARNING:"))


def test_failing_script(bare_kernel):
    with pytest.raises(host.Failure, match="script failed"):
        guest.boot(bare_kernel, "false", [])


def test_silent_guest(bare_kernel):
    with pytest.raises(host.Failure, match="no verdict"):
        guest.boot(bare_kernel, "reboot -f", [])


def test_kernel_warning(bare_kernel):
    with pytest.raises(host.Failure, match="kernel warned"):
        guest.boot(bare_kernel, WARN, [])


def test_stale_breakpoint_gets_a_second_boot(boot_twice):
    assert boot_twice(STALE_BREAKPOINT) == ["second boot"]


def test_warning_before_a_stale_breakpoint(boot_twice):
    with pytest.raises(host.Failure, match="(?s)warned.*WARNING: planted"):
        boot_twice(WARN + STALE_BREAKPOINT)


def test_warning_that_the_script_took_out_of_the_log(boot_twice):
    with pytest.raises(host.Failure, match="(?s)warned.*WARNING: planted"):
        boot_twice(WARN + "dmesg -c >/dev/null" + STALE_BREAKPOINT)


def test_stale_breakpoint_without_the_earlier_log(boot_twice):
    with pytest.raises(host.Failure, match="earlier log is lost"):
        boot_twice("echo 0 >/proc/sys/kernel/panic_print" + STALE_BREAKPOINT)


@pytest.mark.parametrize("failure", [
    "echo 'FAILED: planted'; sleep 0.5",
    "echo 'hf_planted: expected more' >/dev/kmsg",
], ids=["script", "module"])
def test_failure_before_a_stale_breakpoint(boot_twice, failure):
    with pytest.raises(host.Failure, match="script failed"):
        boot_twice(failure + STALE_BREAKPOINT)


def test_helpers_of_the_scripts_can_fail(kernel):
    kernel.run("checks_can_fail.sh")


def test_smallest_leak_is_seen(kernel):
    kernel.run("smallest_leak.sh")


def test_misspelt_option_is_no_skip(kernel):
    if kernel.name == "own":
        pytest.skip("the user's kernel may lack any option")
    with pytest.raises(host.Failure, match="lacks CONFIG_NO_SUCH") as raised:
        kernel.run("sample_driver.sh", needs=["NO_SUCH"])
    assert raised.type is host.Failure
