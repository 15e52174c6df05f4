# SPDX-License-Identifier: GPL-2.0-only
"""Prove properties of heap/ with CBMC. docs/proofs.md says which."""
