# SPDX-License-Identifier: GPL-2.0-only
"""What is not shipped in the module."""
