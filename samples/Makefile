# SPDX-License-Identifier: GPL-2.0-only
# Builds drivers against an installed halffit. Copy this folder to start yours.
.PHONY: modules modules_install clean
modules:

include kbuild.mk

# The folder with halffit.h and Module.symvers: staged, installed, or a built checkout.
HALFFIT_GIVEN := $(HALFFIT)
HALFFIT ?= $(or $(wildcard $(MODULES)/halffit),/lib/modules/$(RELEASE)/halffit)

modules: kernel-present
	@test -f "$(HALFFIT)/Module.symvers" || { \
		echo "halffit is not in $(HALFFIT). Install it, or set HALFFIT=." >&2; exit 1; }
	@# Kbuild does not notice when halffit's symbol versions have changed.
	@rm -f $(OUT)/Module.symvers
	+$(KBUILD) HALFFIT=$(abspath $(HALFFIT)) \
		KBUILD_EXTRA_SYMBOLS=$(abspath $(HALFFIT))/Module.symvers modules

modules_install: kernel-present
	+$(KBUILD_INSTALL)

clean: kernel-present
	+$(KBUILD) clean
