# SPDX-License-Identifier: GPL-2.0-only
"""Run a shell script in a throwaway guest, which has no network."""

import io
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import IO

from . import debian
from .host import ARCH, Failure, Unavailable, cached, need, run, say
from .kernels import Kernel

Show = Callable[[str], None] | None

# Any of these in a kernel's output fails the run.
_WARNING = re.compile(
    r"WARNING:|BUG:|BUG at|Oops|Kernel panic|UBSAN:|Call [Tt]race|oom-kill|"
    r"rcu.* stall|blocked for more than|NMI received for unknown|"
    r"DMA-API: .*device driver|already present|"
    r"trying to register non-static key|new suspected memory leak")

# The OOM killer's report has one call trace, a few lines after its first line.
_OOM_START = "invoked oom-killer:"
_OOM_TRACE = re.compile(r"Call [Tt]race:")
_OOM_TRACE_WITHIN = 10
_OOM_VICTIM = re.compile(r"oom-kill:constraint=(?=.*,task=(.+),pid=)")
# A victim does not wait for memory. If other allocations have just used up the
# kernel's reserves, its own allocation fails, and that has one call trace too.
_NO_PAGE = re.compile(r"(\S+): page allocation failure")

# With a thread for each CPU, QEMU 7.2 now and then runs a breakpoint that the
# kernel has already patched out again, and the kernel dies of "Oops: int3".
# So only guests that test races or scaling run their CPUs in parallel, and
# only those get a second boot.
_STALE_INT3 = re.compile(r"int3: 0000 \[#1\]")

# How a script reports a failed check, and how a test's module does.
_FAILED_CHECK = re.compile(r"^FAILED: |hf_\w+: (expected|.* failed$)")

# The console shows no warning at the time, and a guest that dies cannot print
# its kernel's log. These options make the kernel print all of it as it dies.
_REPLAY_LOG = "oops=panic panic_print=0x20"

# A quarter of an emulated boot goes on these, which no guest uses.
_QUICK_BOOT = ("cryptomgr.notests initcall_blacklist=jent_mod_init,"
               "bpf_tcp_ca_kfunc_init,bpf_dummy_struct_ops_init")


@dataclass(frozen=True)
class Machine:
    cpus: int = 2
    memory_mib: int = 512
    parallel: bool = False  # a host thread for each CPU: see _STALE_INT3
    icount: bool = False  # the clock and the TSC count instructions
    command_line: str = ""
    hardware: str = ""  # more options for QEMU
    timeout: float = 600
    expects_oom_kill: bool = False  # the OOM killer's report is no warning


def _without_oom_reports(lines: list[str]) -> Iterator[str]:
    """The lines, without those words of each report that look like a warning.
    A report excuses one call trace, so any other still counts."""
    trace_due_by = -1
    victims: set[str] = set()
    for number, line in enumerate(lines):
        victims.update(_OOM_VICTIM.findall(line))
        if _OOM_START in line or victims.intersection(_NO_PAGE.findall(line)):
            trace_due_by = number + _OOM_TRACE_WITHIN
        elif number <= trace_due_by and _OOM_TRACE.search(line):
            trace_due_by = -1
            line = _OOM_TRACE.sub("", line, count=1)
        yield _OOM_VICTIM.sub("", line.replace(_OOM_START, ""))


def reject_warnings(log: str, expects_oom_kill: bool = False) -> None:
    lines = log.splitlines()
    judged = _without_oom_reports(lines) if expects_oom_kill else lines
    for number, line in enumerate(judged):
        if _WARNING.search(line):
            raise Failure("the kernel warned:\n" + "\n".join(
                lines[max(0, number - 5):number + 60]))


def _copy_under(root: Path, file: str) -> None:
    copy = root / file.lstrip("/")
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(file, copy)


def add_libraries(root: Path, program: str) -> None:
    for library in re.findall(r"(/\S+) \(0x", run(["ldd", program])):
        _copy_under(root, library)


def add_program(root: Path, program: str) -> None:
    """Copy one of the host's programs, with its libraries, under `root`."""
    _copy_under(root, program)
    add_libraries(root, program)


def _busybox(arch: str) -> str:
    if arch not in (ARCH, "um"):
        package = f"busybox-static:{debian.ARCHES[arch]}"
        folder = cached(f"busybox-{arch}", lambda partial: debian.own().unpack(
            [package], partial))
        return str(next(folder.glob("**/bin/busybox")))
    need("busybox-static")
    for name in ("busybox.static", "busybox-static", "busybox"):
        path = shutil.which(name)
        if path and "INTERP" not in run(["objdump", "-p", path]):
            return path
    raise Unavailable("there is no statically linked busybox on the path")


def _initramfs(scratch: Path, arch: str, script: str,
               files: Sequence[Path]) -> Path:
    root = scratch / "root"
    (root / "bin").mkdir(parents=True)
    shutil.copy(_busybox(arch), root / "bin/busybox")
    shutil.copy(Path(__file__).with_name("init.sh"), root / "init")
    (root / "script").write_text(script)
    for file in files:
        if file.is_dir():
            shutil.copytree(file, root, symlinks=True, dirs_exist_ok=True)
        else:
            shutil.copy(file, root)
    run(["sh", "-c", 'find . | "$0" cpio -o -H newc >../initramfs',
         _busybox(ARCH)], cwd=root)
    return scratch / "initramfs"


def _command(kernel: Kernel, machine: Machine, initramfs: Path,
             monitor: Path) -> list[str]:
    line = f"loglevel=1 panic=-1 log_buf_len=4M {machine.command_line}"
    if machine.parallel:
        line = f"{_REPLAY_LOG} {line}"
    if kernel.arch == "um":
        return [str(kernel.image), f"mem={machine.memory_mib}M",
                f"initrd={initramfs}", f"uml_dir={initramfs.parent}",
                "con=null", "con0=null,fd:1", *line.split()]
    kvm = (os.environ.get("HALFFIT_KVM") == "1" and not machine.icount
           and kernel.arch == ARCH)
    tcg = "tcg,thread=" + ("multi" if machine.parallel else "single")
    if kernel.arch == "arm64":
        need("qemu-system-arm")
        # A Cortex-A72 has no pages of 16 KiB.
        cpu = "cortex-a76" if kernel.has("ARM64_16K_PAGES") else "cortex-a72"
        qemu, console = ["qemu-system-aarch64", "-machine", "virt", "-cpu",
                         "host" if kvm else cpu], "ttyAMA0"
    else:
        need("qemu-system-x86")
        qemu, console = ["qemu-system-x86_64"], "ttyS0"
    return [*qemu, "-accel", "kvm" if kvm else tcg,
            *(["-icount", "shift=0,sleep=off"] if machine.icount else []),
            "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
            "-smp", str(machine.cpus), "-m", str(machine.memory_mib),
            *machine.hardware.split(),
            "-serial", "stdio", "-monitor", f"unix:{monitor},server,nowait",
            "-kernel", str(kernel.image), "-initrd", str(initramfs),
            "-append", f"console={console} {_QUICK_BOOT} {line}"]


def _send_nmis(monitor: Path, stop: threading.Event) -> None:
    with socket.socket(socket.AF_UNIX) as channel:
        channel.connect(str(monitor))
        try:
            while not stop.wait(0.001):
                channel.sendall(b"nmi\n")
                channel.recv(65536)
        except ConnectionError:
            pass  # the guest died, which its missing verdict reports


@dataclass(frozen=True)
class Running:
    keyboard: IO[bytes]
    console: IO[bytes]  # it ends when the guest does
    monitor: Path


@contextmanager
def start(kernel: Kernel, script: str, files: Sequence[Path],
          machine: Machine) -> Iterator[Running]:
    """A guest that is killed at its timeout, or on leaving the context."""
    kernel.need_image()
    with tempfile.TemporaryDirectory(prefix="halffit-") as name:
        scratch = Path(name)
        command = _command(kernel, machine,
                           _initramfs(scratch, kernel.arch, script, files),
                           scratch / "monitor")
        with subprocess.Popen(command, stdin=subprocess.PIPE,
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                              start_new_session=True) as guest:
            assert guest.stdin and guest.stdout
            watchdog = threading.Timer(machine.timeout, os.killpg,
                                       (guest.pid, signal.SIGKILL))
            watchdog.start()
            try:
                yield Running(guest.stdin, guest.stdout, scratch / "monitor")
            finally:
                watchdog.cancel()
                if guest.poll() is None:
                    os.killpg(guest.pid, signal.SIGKILL)


def _console(kernel: Kernel, script: str, files: Sequence[Path],
             machine: Machine, show: Show) -> list[str]:
    log: list[str] = []
    stop = threading.Event()
    with start(kernel, script, files, machine) as guest:
        try:
            showing = False
            for line in map(str.rstrip,
                            io.TextIOWrapper(guest.console, errors="replace")):
                log.append(line)
                if line == "@nmi-on":
                    threading.Thread(target=_send_nmis, daemon=True,
                                     args=(guest.monitor, stop)).start()
                elif line == "@nmi-off":
                    stop.set()
                elif line in ("@begin", "@end"):
                    showing = line == "@begin"
                elif show and showing:
                    show(line)
        finally:
            stop.set()
    return log


def _verdict(log: list[str], machine: Machine) -> list[str]:
    reject_warnings("\n".join(log), machine.expects_oom_kill)
    if "@status 0" in log:
        return log[log.index("@begin") + 1:log.index("@end")]
    if "@end" not in log:
        raise Failure("the guest gave no verdict:\n" + "\n".join(log[-60:]))
    raise Failure("the guest's script failed:\n" + "\n".join(
        [*log[:log.index("@end")][-40:], "Its kernel log ends:", *log[-25:]]))


def _before_breakpoint(log: list[str]) -> list[str]:
    return list(takewhile(lambda line: not _STALE_INT3.search(line), log))


def _reject_earlier_faults(log: list[str], machine: Machine) -> None:
    """Fail unless all was well until the guest ran a stale breakpoint."""
    console = _before_breakpoint(log)
    starts = [n for n, line in enumerate(log) if "Linux version " in line]
    replay = log[starts[-1]:] if starts else []
    earlier = _before_breakpoint(replay) + console
    reject_warnings("\n".join(earlier), machine.expects_oom_kill)
    if (any(map(_FAILED_CHECK.search, earlier))
            or "@end" in console and "@status 0" not in console):
        raise Failure("the guest's script failed:\n"
                      + "\n".join(earlier[-40:]))
    if not any(map(_STALE_INT3.search, replay)):
        raise Failure("the guest ran a stale breakpoint, and its earlier log "
                      "is lost:\n" + "\n".join(log[-60:]))


def boot(kernel: Kernel, script: str, files: Sequence[Path],
         machine: Machine = Machine(), show: Show = None) -> list[str]:
    """Return the lines that the script printed, or fail with the guest's log.

    Files go in /, and a folder's contents do too. Between the lines
    "@nmi-on" and "@nmi-off", QEMU sends the guest NMIs.
    """
    log = _console(kernel, script, files, machine, show)
    if machine.parallel and any(map(_STALE_INT3.search, log)):
        _reject_earlier_faults(log, machine)
        say("QEMU ran a stale breakpoint; booting once more.")
        log = _console(kernel, script, files, machine, show)
    return _verdict(log, machine)
