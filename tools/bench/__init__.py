# SPDX-License-Identifier: GPL-2.0-only
"""Run the benchmark module in guests, and the heap alone in user space."""
