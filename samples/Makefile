# SPDX-License-Identifier: GPL-2.0-only
# Builds a driver against an installed halffit. Copy this folder to start yours.
KVER ?= $(shell uname -r)
KDIR ?= /lib/modules/$(KVER)/build
# The folder with halffit.h and Module.symvers. A built checkout will do too.
HALFFIT ?= /lib/modules/$(KVER)/halffit

.PHONY: modules modules_install clean

modules:
	@test -f "$(HALFFIT)/Module.symvers" || { \
		echo "halffit is not in $(HALFFIT). Install it, or set HALFFIT=." >&2; exit 1; }
	@# Kbuild does not notice when halffit's symbol versions have changed.
	@rm -f Module.symvers
	$(MAKE) -C $(KDIR) M=$(CURDIR) HALFFIT=$(abspath $(HALFFIT)) \
		KBUILD_EXTRA_SYMBOLS=$(abspath $(HALFFIT))/Module.symvers $@

modules_install clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $@
