# SPDX-License-Identifier: GPL-2.0-only
"""What "make run" does with a user's driver, and "make demo" with one."""

import os
import pty
import select
import shutil
import subprocess
import sys
import termios
from contextlib import contextmanager

import pytest

from tests.support import attempt
from tools.harness import host, kernels

DRIVER = """
#include <linux/module.h>
#include <halffit.h>

static bool warn;
module_param(warn, bool, 0);

static int __init mine_init(void)
{
    hf_pool_free(hf_pool_default(), hf_pool_alloc(hf_pool_default(), 100));
    WARN_ON(warn);
    return 0;
}
module_init(mine_init);
MODULE_DESCRIPTION("A user's driver");
MODULE_LICENSE("GPL");
"""

# As most tutorials have it. It names neither halffit's header nor its symbols.
MAKEFILE = """
obj-m += mine.o
all:
\tmake -C /lib/modules/$(shell uname -r)/build M=$(PWD) modules
"""

ALLOCS = "grep ^allocs /sys/kernel/debug/halffit/default/stats\n"

boots = pytest.mark.kernels


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def driver(tmp_path):
    return write(tmp_path / "my 'driver'",
                 {"mine.c": DRIVER, "Makefile": MAKEFILE})


def command(driver):
    """If the tests were given a kernel, make gets it too."""
    words = ["make", "-s", "run", f"DRIVER={driver}"]
    if kernels.own_is_wanted():
        kernel = kernels.own()
        return [*words, f"KDIR={kernel.kdir}", f"IMAGE={kernel.image}"]
    return words


def run(driver, script, *words):
    file = driver.parent / "my script.sh"
    file.write_text(script)
    return attempt([*command(driver), f"SCRIPT={file}", *words],
                   cwd=host.ROOT, text=True)


def output(result):
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def error(result):
    assert result.returncode != 0, result.stdout
    assert "Traceback" not in result.stderr
    return result.stderr


def contents(folder):
    return {path: (path.lstat().st_mtime_ns, path.is_file() and
                   path.read_bytes()) for path in [folder, *folder.rglob("*")]}


def test_copy_of_the_samples_that_was_built_for_another_kernel(tmp_path):
    driver = shutil.copytree(host.ROOT / "samples", tmp_path / "my driver")
    write(driver, dict.fromkeys(
        ["halffit_sample.o", "halffit_sample.ko", "halffit_sample.mod.c",
         ".halffit_sample.o.cmd", "Module.symvers", "gone.ko"], "stale"))
    before = contents(driver)
    assert output(run(driver, """
        ls halffit_sample.ko gone.ko 2>/dev/null || true
        insmod halffit_sample.ko
        cat /sys/kernel/debug/halffit/sample/check
        echo 'WARNING: a script may say this'
        echo @end
        printf 'no newline'
        """)) == ("halffit_sample.ko\nok\nWARNING: a script may say this\n"
                  "@end\nno newline")
    assert contents(driver) == before


@boots
def test_kbuild_with_subdirectories_and_links(tmp_path):
    driver = write(tmp_path / "driver", {
        "Kbuild": "obj-m := sub/\nsubdir-ccflags-y := -I$(src)/include\n",
        "sub/Kbuild": "obj-m := mine.o\nmine-y := src/main.o\n",
        "sub/src/main.c": '#include "linked.h"\nstatic int unused;\n'})
    write(tmp_path / "elsewhere", {"linked.h": DRIVER})
    (driver / "include").symlink_to("../elsewhere")
    (driver / "sub/circle").symlink_to("..")
    (driver / "dangling").symlink_to("nowhere")
    result = run(driver, "insmod mine.ko\n" + ALLOCS)
    assert output(result) == "allocs 1\n"
    assert "main.c:2:12: warning" in result.stderr


@boots
def test_output_as_long_as_a_trace(driver):
    assert output(run(driver, "seq 60000\n")).split() == [
        str(n) for n in range(1, 60001)]


@boots
def test_commands_from_a_pipe(driver):
    assert output(attempt(command(driver), cwd=host.ROOT, text=True,
                          input="insmod mine.ko\n" + ALLOCS)) == "allocs 1\n"


@boots
def test_script_stops_at_a_command_that_fails(driver):
    result = run(driver, "echo before; (exit 7); echo after")
    assert "the script failed with status 7" in error(result)
    assert result.stdout == "before\n"


@boots
def test_warning_fails_even_if_the_script_clears_the_log(driver):
    message = error(run(driver, "insmod mine.ko warn=1; dmesg -c >/dev/null"))
    assert "the kernel warned" in message
    assert "mine_init" in message


@boots
def test_panic(driver):
    assert "Kernel panic" in error(run(driver, "echo c >/proc/sysrq-trigger"))


@boots
@pytest.mark.parametrize("files, expected", [
    ({"mine.c": "not C"}, ["does not build", "mine.c:1:", "error"]),
    ({"Makefile": "all:\n"}, ["made no module", "obj-m"]),
], ids=["bad-source", "no-module"])
def test_driver_that_does_not_build(driver, files, expected):
    message = error(run(write(driver, files), "true"))
    assert [text for text in (*expected, str(driver))
            if text not in message] == []
    assert "Booting" not in message


@contextmanager
def shell(driver):
    """Yields a function that types keys and waits for a text, and make."""
    master, slave = pty.openpty()
    settings = termios.tcgetattr(slave)

    def type_and_wait(keys, expected):
        os.write(master, keys.encode())
        seen = b""
        while expected.encode() not in seen:
            assert make.poll() is None or select.select(
                [master], [], [], 0)[0], seen.decode()
            if select.select([master], [], [], 1)[0]:
                seen += os.read(master, 4096)

    with subprocess.Popen(["timeout", "--foreground", "900", *command(driver)],
                          cwd=host.ROOT, env=host.ENV, stdin=slave,
                          stdout=slave, stderr=slave) as make:
        try:
            type_and_wait("", "/driver # ")
            yield type_and_wait, make
            assert termios.tcgetattr(slave) == settings
        finally:
            make.terminate()
            os.close(master)
            os.close(slave)


@boots
def test_shell(driver):
    with shell(driver) as (type_and_wait, make):
        type_and_wait("insmod mine.ko; " + ALLOCS, "allocs 1")
        type_and_wait("sh -c 'echo $((6 * 7))s; exec sleep 1000'\n", "42s")
        type_and_wait("\x03", "/driver # ")
        type_and_wait("false; exit\n", "exit")
        assert make.wait(120) == 0


@boots
def test_shell_of_a_guest_that_hangs(driver):
    with shell(driver) as (type_and_wait, make):
        type_and_wait("trap '' INT; echo $((6 * 7))s; sleep 1000\n", "42s")
        type_and_wait("\x1d", "the guest was stopped")
        assert make.wait(120) != 0


@pytest.mark.parametrize("words, expected", [
    ("run", "DRIVER=dir"),
    ("run DRIVER=/no/such", "there is no directory /no/such"),
    ("run DRIVER=halffit.c", "is not a directory"),
    ("run DRIVER=docs", "neither a Kbuild nor a Makefile"),
    ("run DRIVER=samples SCRIPT=/no/such", "cannot read the script /no/such"),
    ("run MODULE=x.ko", "takes no MODULE="),
    ("demo MODULE=x.ko", "make run DRIVER="),
    ("demo DRIVER=samples", "make run DRIVER="),
])
def test_mistake_is_named_before_anything_is_built(words, expected):
    message = error(attempt(["make", *words.split()], cwd=host.ROOT, text=True,
                            stdin=subprocess.DEVNULL))
    assert expected in message
    assert "Building" not in message


@pytest.mark.parametrize("tool", ["demo", "run"])
def test_help(tool):
    result = attempt([sys.executable, "-B", "-m", f"tools.{tool}", "--help"],
                     cwd=host.ROOT, text=True)
    assert output(result).startswith(f"usage: make {tool} ")
    assert result.stderr == ""
