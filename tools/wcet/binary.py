# SPDX-License-Identifier: GPL-2.0-only
"""Read a module's instructions, and what the kernel patches in at load."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from ..harness.host import Failure, run


@dataclass
class Instruction:
    address: int
    size: int
    mnemonic: str
    operands: str
    symbol: str = ""  # that a relocation fills in
    # What may stand here once alternatives are applied, if anything.
    patches: list[list["Instruction"]] = field(default_factory=list)

    def __str__(self) -> str:
        return (f"{self.address:6x}: {self.mnemonic} {self.operands} "
                f"{self.symbol}").rstrip()


@dataclass
class Binary:
    arch: str
    code: dict[int, Instruction]
    functions: dict[str, int]


_PREFIXES = re.compile(r"(?:(?:lock|rep[nez]*|cs|ds|data16|notrack) +)*")


def _disassemble(objdump: str, module: Path, section: str) -> Binary:
    listing = run([objdump, "-dr", "--insn-width=16", "-j", section, module])
    arch = "arm64" if "aarch64" in listing.split("\n\n")[0] else "x86_64"
    binary = Binary(arch, {}, {})
    for line in listing.splitlines():
        if match := re.fullmatch(r"([0-9a-f]+) <(.+)>:", line):
            binary.functions[match[2]] = int(match[1], 16)
        elif match := re.match(r"\s+[0-9a-f]+: R_\w+\s+([\w.]+)", line):
            binary.code[next(reversed(binary.code))].symbol = match[1]
        elif match := re.match(r"\s*([0-9a-f]+):\t([0-9a-f ]+)\t(.+)", line):
            text = re.split(r"\s+(?:# |//)", match[3])[0]
            prefixes = _PREFIXES.match(text)
            assert prefixes
            mnemonic, *operands = text[prefixes.end():].split(None, 1) or [""]
            address = int(match[1], 16)
            binary.code[address] = Instruction(
                address, len(match[2].replace(" ", "")) // 2,
                prefixes[0] + mnemonic, "".join(operands).strip())
    return binary


def _apply_alternatives(binary: Binary, objdump: str, module: Path) -> None:
    """Each entry has a site, a replacement, and that one's length last."""
    if ".altinstructions" not in run([objdump, "-h", module]):
        return
    relocations = re.findall(
        r"^([0-9a-f]+) R_\w+\s+([\w.]+)(?:\+0x([0-9a-f]+))?$",
        run([objdump, "-r", "-j", ".altinstructions", module]), re.M)
    table = bytes.fromhex("".join(re.findall(
        r"^ [0-9a-f]+ (.{35})",
        run([objdump, "-s", "-j", ".altinstructions", module]), re.M)))
    entry_size = len(table) * 2 // len(relocations)
    spare = {}
    if binary.arch == "x86_64":
        spare = _disassemble(objdump, module, ".altinstr_replacement").code

    for (entry, section, site), (_, _, replacement) in zip(
            relocations[::2], relocations[1::2]):
        if section == ".text":
            start = int(replacement or "0", 16)
            end = start + table[int(entry, 16) + entry_size - 1]
            binary.code[int(site or "0", 16)].patches.append(
                [spare[at] for at in spare if start <= at < end])


def load(module: Path, tool_prefix: str = "") -> Binary:
    objdump = tool_prefix + "objdump"
    binary = _disassemble(objdump, module, ".text")
    if not binary.code:
        raise Failure(f"{module} has no code")
    _apply_alternatives(binary, objdump, module)
    return binary
