# SPDX-License-Identifier: GPL-2.0-only
"""Two CPUs in one pool at once."""

import pytest

from tests.support import ARM64, X86, X86_RT, note, on

pytestmark = pytest.mark.alone


@on(X86, ARM64)
def test_torture(kernel):
    note(kernel.run("torture.sh", parallel=True, needs=["SMP"]))


@on(X86_RT)
def test_racing_double_frees(kernel):
    note(kernel.run("double_free.sh", parallel=True, needs=["SMP"]))


@on(X86_RT)
def test_class_at_its_limit_never_fails_while_it_grows(kernel):
    note(kernel.run("class_at_its_limit.sh", parallel=True, needs=["SMP"]))
