# SPDX-License-Identifier: GPL-2.0-only
"""Run loads of the benchmark module, and parse what it logs."""

import lzma
from collections.abc import Sequence
from pathlib import Path

from ..harness import guest, modules
from ..harness.host import BUILD, ROOT, Unavailable, lock, say
from ..harness.kernels import Kernel

Record = dict[str, str]

# Debian has kmalloc() zero every block, which halffit does not have to.
COUNTING = guest.Machine(cpus=1, memory_mib=2048, icount=True, timeout=1800,
                         command_line="init_on_alloc=0")
REAL_TIME = guest.Machine(memory_mib=2048, parallel=True)
RUN = "/sys/module/hf_bench/parameters/run"
LOADS = ("random", "trace", "fixed", "grown", "small", "burst", "comb",
         "flat")
MIB = 1 << 20


def trace_file() -> Path:
    """kmalloc() and kfree() calls of a booting kernel."""
    BUILD.mkdir(exist_ok=True)
    path = BUILD / "trace.ops"
    with lock("trace-file"):
        if not path.exists():
            path.write_bytes(lzma.decompress(
                (ROOT / "tools/bench/kernel-boot.ops.xz").read_bytes()))
    return path


def _disk_modules(kernel: Kernel) -> list[Path]:
    """Debian's null_blk, after the module that it needs."""
    folder = BUILD / "disk" / kernel.name
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / "configfs.ko", folder / "null_blk.ko"]
    for file in files:
        source = kernel.stock_module(file.stem)
        if not source:
            raise Unavailable(f"{kernel.name} has no module {file.stem}")
        data = source.read_bytes()
        file.write_bytes(lzma.decompress(data) if source.suffix == ".xz"
                         else data)
    return files


def run_script(kernel: Kernel, machine: guest.Machine, script: str,
               files: Sequence[Path] = ()) -> list[Record]:
    built = modules.build(kernel, ["tools/bench"])
    lines = guest.boot(
        kernel, f"""
        [ ! -e /halffit.ko ] || insmod /halffit.ko pool_size=64K
        insmod /hf_bench.ko curves=1 warm_up={int(not machine.icount)}
        {script}
        dmesg | grep -o 'hf_bench: .*=.*'
        """, [*built, *files, trace_file()], machine,
        show=lambda line: None if "hf_bench: " in line else say(line))
    return [dict(word.split("=") for word in line.split()[1:])
            for line in lines if line.startswith("hf_bench: ")]


def run_loads(kernel: Kernel, machine: guest.Machine,
              loads: Sequence[str], with_disk: bool = False) -> list[Record]:
    """With `with_disk`, the guest has the disk that disk.c reads."""
    commands = [f"echo '  {kernel.name}: {load}'; echo {load} >{RUN}"
                for load in loads]
    if with_disk:
        commands.insert(0, "insmod /configfs.ko; insmod /null_blk.ko bs=4096")
    return run_script(kernel, machine, "\n".join(commands),
                      _disk_modules(kernel) if with_disk else [])


def select(records: list[Record], having: str, **equal: str) -> list[Record]:
    return [record for record in records if having in record
            and all(record[key] == value for key, value in equal.items())]


def longest(records: list[Record], load: str, allocator: str,
            call: str) -> int:
    row, = select(records, "max", load=load, allocator=allocator, call=call)
    return int(row["max"])
