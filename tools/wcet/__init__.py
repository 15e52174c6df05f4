# SPDX-License-Identifier: GPL-2.0-only
"""Count the longest paths through halffit.ko's machine code."""
