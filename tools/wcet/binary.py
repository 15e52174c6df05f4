# SPDX-License-Identifier: GPL-2.0-only
"""Read a module's instructions, and what the kernel patches in at load."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ..harness.host import run


@dataclass
class Instruction:
    address: int
    size: int
    mnemonic: str
    operands: str
    symbol: str = ""  # that a relocation fills in
    addend: int = 0
    target: int | None = None  # of a direct branch within the module
    # What may stand here once alternatives are applied, if anything.
    patches: list[list["Instruction"]] = field(default_factory=list)

    @property
    def after(self) -> int:
        return self.address + self.size

    def __str__(self) -> str:
        return (f"{self.address:6x}: {self.mnemonic} {self.operands} "
                f"{self.symbol}").rstrip()


def _source_name(symbol: str) -> str:
    """The compiler renames a function that it has changed or split."""
    return re.sub(r"\.(constprop|isra|llvm)\.\d+|\.cold", "", symbol)


@dataclass
class Binary:
    arch: str
    code: dict[int, Instruction]
    functions: dict[str, int]
    exported: frozenset[str] = frozenset()
    compiler: str = ""

    @cached_property
    def _starts(self) -> list[tuple[int, str]]:
        return sorted((at, name) for name, at in self.functions.items())

    def function_at(self, address: int) -> str:
        """The function that an instruction belongs to."""
        starts = self._starts
        return _source_name(starts[bisect(starts, (address, "~")) - 1][1])

    def has(self, function: str) -> bool:
        return function in self._entries

    def entry(self, function: str) -> int:
        return self._entries[function]

    @cached_property
    def _entries(self) -> dict[str, int]:
        return {_source_name(name): at for name, at in self.functions.items()
                if ".cold" not in name}

    def destination(self, insn: Instruction) -> tuple[str, int | None]:
        """The function that a branch enters, if any, and its address."""
        if insn.target is None:
            direct = "*" not in insn.operands
            return insn.symbol, self.functions.get(insn.symbol * direct)
        at, name = self._starts[bisect(self._starts, (insn.target, "~")) - 1]
        is_entry = at == insn.target and ".cold" not in name
        return _source_name(name) if is_entry else "", insn.target


# A function's unlikely parts have their own section.
# Each section gets a made-up address, so that one graph can span them all.
_CODE = {".text": 0, ".text.unlikely": 1 << 20}
_UNLOCK = "movb $0x0,(%rdi)"
_PREFIXES = (r"(?:(?:lock|rep[nez]*|[c-gs]s|data16|addr32|notrack|bnd|"
             r"xacquire|xrelease|rex[.\w]*) +)*")


def _disassemble(objdump: str, module: Path, section: str) -> Binary:
    listing = run([objdump, "-dr", "--insn-width=16", "-j", section, module])
    arch = "arm64" if "aarch64" in listing.split("\n\n")[0] else "x86_64"
    binary, base = Binary(arch, {}, {}), _CODE.get(section, 0)
    for line in listing.splitlines():
        if match := re.fullmatch(r"([0-9a-f]+) <(.+)>:", line):
            binary.functions[match[2]] = base + int(match[1], 16)
        elif match := re.match(r"\s+\w+: R_\w+\s+([\w.]+)([-+]\w+)?", line):
            insn = binary.code[next(reversed(binary.code))]
            insn.symbol, insn.target = match[1], None
            insn.addend = int(match[2] or "0", 16)
            if insn.symbol in _CODE:
                insn.target = (_CODE[insn.symbol] + insn.addend
                               + (4 if arch == "x86_64" else 0))
        elif match := re.match(
                rf"\s*(\w+):\t([0-9a-f ]+)\t({_PREFIXES}\S+)\s*(.*)", line):
            insn = Instruction(base + int(match[1], 16),
                               len(match[2].replace(" ", "")) // 2, match[3],
                               re.split(r"\s+(?:# |//)", match[4])[0])
            if target := re.search(r"\b([0-9a-f]+) <.+>$", insn.operands):
                insn.target = base + int(target[1], 16)
            binary.code[insn.address] = insn
    return binary


def _relocations(objdump: str, module: Path,
                 section: str) -> list[tuple[str, str, str]]:
    return re.findall(r"^([0-9a-f]+) R_\w+\s+([\w.]+)(?:\+0x([0-9a-f]+))?$",
                      run([objdump, "-r", "-j", section, module]), re.M)


def _read_jump_labels(binary: Binary, objdump: str, module: Path) -> None:
    """Tracepoints are off, and any other static key may be on or off. Each
    entry has a site, its target and its key."""
    relocations = _relocations(objdump, module, "__jump_table")
    for (_, section, site), (_, to_section, to), (_, key, _) in zip(
            relocations[::3], relocations[1::3], relocations[2::3]):
        if section in _CODE:
            insn = binary.code[_CODE[section] + int(site or "0", 16)]
            if key.startswith("__tracepoint"):
                insn.mnemonic, insn.operands = "nop", ""
            elif binary.arch == "x86_64":
                insn.mnemonic = "jump_label"  # may or may not be taken
                insn.target = _CODE[to_section] + int(to or "0", 16)
                insn.symbol = ""
            else:
                insn.patches.append([])
                insn.mnemonic, insn.symbol = "b", ""
                insn.target = _CODE[to_section] + int(to or "0", 16)


def _apply_alternatives(binary: Binary, objdump: str, module: Path) -> None:
    """Each entry has a site, a replacement, and that one's length last."""
    relocations = _relocations(objdump, module, ".altinstructions")
    table = bytes.fromhex("".join(re.findall(
        r"^ [0-9a-f]+ (.{35})",
        run([objdump, "-s", "-j", ".altinstructions", module]), re.M)))
    entry_size = len(table) * 2 // len(relocations)
    spare = {}
    if binary.arch == "x86_64":
        spare = _disassemble(objdump, module, ".altinstr_replacement").code

    for (entry, section, site), (_, _, replacement) in zip(
            relocations[::2], relocations[1::2]):
        if section in _CODE:
            start = int(replacement or "0", 16)
            end = start + table[int(entry, 16) + entry_size - 1]
            binary.code[_CODE[section] + int(site or "0", 16)].patches.append(
                [spare[at] for at in spare if start <= at < end])


def _name_lock_waits(binary: Binary) -> None:
    """In the paravirt table, waiting for a lock comes right before unlocking,
    which is the call that the kernel turns into a store of zero."""
    unlocks = {(insn.symbol, insn.addend) for insn in binary.code.values()
               for patch in insn.patches for native in patch
               if f"{native.mnemonic} {native.operands}" == _UNLOCK}
    for insn in binary.code.values():
        if (insn.symbol, insn.addend + 8) in unlocks:
            insn.symbol, insn.patches = "queued_spin_lock_slowpath", []


def _compiler(module: Path) -> str:
    """Such as "Debian GCC 12". Distributions' builds of one GCC differ."""
    data = module.read_bytes()
    if gcc := re.search(rb"GCC: \((\w+)[^)]*\) (\d+)", data):
        return f"{gcc[1].decode()} GCC {gcc[2].decode()}"
    clang = re.search(rb"clang version (\d+)", data)
    return f"Clang {clang[1].decode()}" if clang else "an unknown compiler"


def load(module: Path, tool_prefix: str = "") -> Binary:
    objdump = tool_prefix + "objdump"
    sections = run([objdump, "-h", module]).split()
    binary = _disassemble(objdump, module, ".text")
    for section in sorted((_CODE.keys() - {".text"}) & set(sections)):
        more = _disassemble(objdump, module, section)
        binary.code |= more.code
        binary.functions |= more.functions
    binary.exported = frozenset(re.findall(
        r"(?m) __ksymtab_(\w+)$", run([objdump, "-t", module]))) - {
            "strings", "gpl"}
    binary.compiler = _compiler(module)
    if "__jump_table" in sections:
        _read_jump_labels(binary, objdump, module)
    if ".altinstructions" in sections:
        _apply_alternatives(binary, objdump, module)
        _name_lock_waits(binary)
    return binary
