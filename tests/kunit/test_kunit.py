# SPDX-License-Identifier: GPL-2.0-only
"""The KUnit suites, on kernels that are built from Debian's sources."""

import re

import pytest

from tests.support import copy_of_checkout, note
from tools.harness import guest, host, kunit

# UML runs only on x86.
MAIN_TARGET = "uml-6.12" if host.ARCH == "x86_64" else "arm64"
NO_FAST_PATHS = "HALFFIT_NO_FAST_PATHS"


# The next four tests share a build directory, which kunit.test() locks. Their
# group keeps a second worker from waiting for that lock.
@pytest.mark.long
@pytest.mark.xdist_group("kunit")
def test_with_kasan_and_lockdep():
    results = kunit.test(MAIN_TARGET)
    note([results.totals])
    assert NO_FAST_PATHS not in results.enabled
    if MAIN_TARGET == "uml-6.12":
        assert {"KASAN", "PROVE_LOCKING"} <= results.enabled


@pytest.mark.long
@pytest.mark.xdist_group("kunit")
def test_the_cases_call_only_what_a_module_can():
    """Built in, they would link to any function of halffit."""
    built = kunit.build(MAIN_TARGET).kdir / "lib/halffit"
    objects = [built / "halffit_kunit_main.o", *(
        built / file.relative_to(host.ROOT).with_suffix(".o")
        for file in host.ROOT.glob("tests/kunit/*.c"))]
    symbols = host.run(["nm", *objects])
    called = set(re.findall(r" U (hf_\w+)", symbols))
    own = set(re.findall(r" [BDRT] (\w+)", symbols))
    assert "hf_pool_alloc" in called
    assert called - own <= set(re.findall(
        r"(\w+)\(", (host.ROOT / "halffit.h").read_text()))


@pytest.mark.long
@pytest.mark.xdist_group("kunit")
def test_without_the_shortcuts():
    results = kunit.test(MAIN_TARGET, NO_FAST_PATHS)
    note([results.totals])
    assert NO_FAST_PATHS in results.enabled
    options = (host.ROOT / "pool/options.h").read_text()
    assert f"CONFIG_{NO_FAST_PATHS}" in options


@pytest.mark.long
@pytest.mark.xdist_group("kunit")
def test_the_core_alone():
    features = [f"HALFFIT_{name}" for name in ("GROWTH", "DMA", "MMAP",
                                               "DEBUG")]
    results = kunit.test(MAIN_TARGET, disable=features)
    note([results.totals])
    assert not results.enabled.intersection(features)


@pytest.mark.slow
@pytest.mark.parametrize("target", ["x86-smp", "uml-6.1", "uml-newest",
                                    "arm64", "arm", "ppc64"])
def test_on_another_kernel(target):
    note([kunit.test(target).totals])


@pytest.mark.slow
def test_with_clang_as_modules_in_and_out_of_the_tree(tmp_path):
    kernel, checkout = kunit.build("x86-llvm"), copy_of_checkout(tmp_path)
    host.run(["make", f"KDIR={kernel.kdir}", "LLVM=1",
              "CONFIG_HALFFIT_KUNIT_TEST=m"], cwd=checkout)
    suites = {name for file in (checkout / "halffit_kunit.c",
                                *checkout.glob("tests/kunit/*.c"))
              for name in re.findall(r"HF_SUITE\((\w+)", file.read_text())}
    assert suites
    for built in (kernel.kdir / "lib/halffit", checkout):
        results = guest.boot(kernel, """
            insmod /halffit.ko
            insmod /halffit_kunit.ko
            rmmod halffit_kunit halffit
            dmesg | grep -o '^[a-z ]*ok [0-9]* halffit_.*'
            """, [built / "halffit.ko", built / "halffit_kunit.ko"])
        assert [line[:3] for line in results] == ["ok "] * len(suites)
