# SPDX-License-Identifier: GPL-2.0-only
"""Build halffit and your driver, and run a script or a shell in a throwaway
guest that has halffit loaded."""

import argparse
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

from .harness import driver, guest, host, kernels, modules, terminal

USAGE = "make run DRIVER=dir [SCRIPT=file] [ARCH=arm64 | KDIR=dir IMAGE=file]"

# The user's commands may clear the kernel's log, but /dev/kmsg keeps it all.
# The last line is written twice, since sed reads one line ahead.
SESSION = r"""
[ ! -e /halffit.ko ] || insmod /halffit.ko
cd /driver
{before}
printf '{begin}'
status=0
{command} || status=$?
printf '{end}\n'
dmesg -c >/dev/null
for _ in 1 2; do echo 'make run: the end of the log' >/dev/kmsg; done
sed -e '/make run: the end of the log/q' -e 's/^[0-9][^;]*;//' /dev/kmsg |
    grep -v '^ [A-Z]*=' >>/tmp/earlier.log
exit $status
"""


def session(interactive: bool) -> str:
    if interactive:
        size = shutil.get_terminal_size()
        before = f"stty rows {size.lines} cols {size.columns}"
        # A shell exits with the status of its last command, which is no fault.
        command = "setsid cttyhack sh || true"
    else:
        before, command = "stty -onlcr", "sh -e /user-script </dev/null"
    return SESSION.format(before=before, command=command,
                          begin=terminal.BEGIN, end=terminal.END)


def named_path(variable: str) -> Path | None:
    """Not every shell expands the ~ in DRIVER=~/my-driver."""
    name = os.environ.get(variable)
    return Path(os.path.expanduser(name)).absolute() if name else None


def read_script() -> bytes | None:
    """As sh does, take the commands from a standard input that is not a
    terminal. None asks for a shell."""
    file = named_path("SCRIPT")
    if not file:
        return None if sys.stdin.isatty() else sys.stdin.buffer.read()
    try:
        return file.read_bytes()
    except OSError as error:
        raise host.Failure(f"cannot read the script {file}: "
                           f"{error.strerror}") from None


def guest_files(root: Path, built: list[Path], script: bytes | None) -> Path:
    (root / "driver").mkdir(parents=True)
    for module in built:
        shutil.copy(module, root / "driver")
    if script is not None:
        (root / "user-script").write_bytes(script)
    return root


def judge(log: str, timed_out: bool) -> None:
    guest.reject_warnings(log)
    lines = log.splitlines()
    status = re.search(r"(?m)^@status (\d+)", log)
    if not status:
        raise host.Failure(
            "the script did not end in time" if timed_out else
            "the guest stopped early:\n" + "\n".join(lines[-20:]))
    if status[1] != "0":
        kernel_log = [line for line in log[:status.start()].splitlines()
                      if "make run:" not in line]
        raise host.Failure(
            f"the script failed with status {status[1]}. The kernel's log "
            "ends:\n" + "\n".join(kernel_log[-10:]))


def boot(kernel: kernels.Kernel, files: list[Path], interactive: bool) -> None:
    host.say("Booting a guest in QEMU; nothing is loaded on this machine ...")
    # With threaded interrupts, QEMU's serial port raises so many during a long
    # output, such as a trace, that the kernel would disable it as spurious.
    machine = guest.Machine(command_line="noirqdebug")
    if interactive:
        machine = replace(machine, timeout=threading.TIMEOUT_MAX)
        host.say('Leave its shell with "exit", or stop it with Ctrl-].')
    deadline = time.monotonic() + machine.timeout
    with guest.start(kernel, session(interactive), files, machine) as running:
        log = terminal.attach(running, interactive)
    judge(log, timed_out=time.monotonic() > deadline)


def main() -> None:
    argparse.ArgumentParser(
        prog="make run", usage=USAGE, description=__doc__,
        epilog="docs/installing.md has the details.").parse_args()
    # Leave through the clean-up, or the guest would outlive a closed terminal.
    for number in (signal.SIGHUP, signal.SIGTERM):
        signal.signal(number, lambda number, _: sys.exit(128 + number))

    directory = named_path("DRIVER")
    if not directory:
        raise host.Failure(f"name the directory of your driver: {USAGE}")
    driver.check(directory)
    script = read_script()

    kernel = kernels.for_the_user()
    halffit = modules.build(kernel)
    with tempfile.TemporaryDirectory(prefix="run-", dir=host.BUILD) as name:
        built = driver.build(kernel, directory, Path(name))
        files = guest_files(Path(name) / "guest", built, script)
        boot(kernel, [*halffit, files], interactive=script is None)


if __name__ == "__main__":
    host.main(main)
