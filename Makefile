# SPDX-License-Identifier: GPL-2.0-only
# Kbuild says what the module is made of. This file has the commands.

.PHONY: modules modules_install install uninstall deb add-to-kernel demo hfsim \
	test test-all coverage lint wcet bench plots api clean help
modules:

include samples/kbuild.mk

INSTALL_STEP = MODLIB="$(abspath $(MODLIB))" tools/install.sh
# $(1) is what to install besides, so that one apt-get does for all.
python = @tools/need.sh python3 $(1) && python3 -B -m

modules: kernel-present ## build halffit.ko for the running kernel, or for KDIR=
	+$(KBUILD) modules

install: modules ## build and install it, with its header; honours DESTDIR
	+@$(MAKE) --no-print-directory modules_install

modules_install: kernel-present ## install what is built; honours MODLIB too
	+$(KBUILD_INSTALL)
	$(INSTALL_STEP) headers "$(INSTALL_ROOT)" $(RELEASE) $(OUT)/Module.symvers
	$(INSTALL_STEP) depmod "$(INSTALL_ROOT)" $(RELEASE)

uninstall: kernel-present ## undo install
	rm -f $(MODULES)/$(INSTALL_MOD_DIR)/halffit.ko*
	$(INSTALL_STEP) no-headers "$(INSTALL_ROOT)" $(RELEASE)
	$(INSTALL_STEP) depmod "$(INSTALL_ROOT)" $(RELEASE)

deb: ## build build/halffit-dkms_*.deb
	@tools/deb.sh

add-to-kernel: ## copy halffit into the kernel source tree KDIR=, to build it in
	@tools/add-to-kernel.sh "$(KDIR)"

demo: ## run halffit and the sample driver in a throwaway guest; takes KDIR= and IMAGE=
	$(call python,@build @guest) tools.demo

hfsim: build/hfsim ## build build/hfsim, which sizes a pool from a trace

test: ## run the tests; ONLY="word ..." picks some
	$(python) tests $(ONLY)

test-all: ## the same, and on more kernels and architectures
	$(python) tests --all $(ONLY)

coverage: ## show that the tests take every branch of the heap
	$(python) tests test_coverage

lint: ## checkpatch, sparse, W=1, kernel-doc, shellcheck, flake8 and mypy
	$(python) tools.lint

wcet: ## count the longest paths in the machine code
	$(python) tools.wcet

bench: ## measure against the kernel's allocators, glibc and mimalloc
	$(python) tools.bench $(ONLY)

plots: ## redraw the plots in docs/
	$(python) tools.plots

api: ## write docs/api.md from the kernel-doc comments
	$(python) tools.api

clean: ## remove what was built; the kernel cache stays
	rm -rf build
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' -o -name Module.symvers \
		-o -name modules.order \) -exec rm {} +

help: ## list these
	@sed -n 's/^\([a-z-]*\):.* ## /\1\t/p' Makefile | expand -t 16

-include tools/programs.mk
