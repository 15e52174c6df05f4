# SPDX-License-Identifier: GPL-2.0-only
"""Fetch kernels, build modules against them, and run those in guests."""
