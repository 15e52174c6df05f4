# SPDX-License-Identifier: GPL-2.0-only
# Kbuild says what the module is made of. This file has the commands.

KVER ?= $(shell uname -r)
KDIR ?= /lib/modules/$(KVER)/build

# ARCH, CROSS_COMPILE and LLVM reach the kernel's make by themselves.
KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR)
RELEASE = $(shell cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h)
INSTALL_ROOT = $(abspath $(DESTDIR)$(INSTALL_MOD_PATH))
# Distributions' headers lack the signing key, and the System.map without which
# Kbuild skips depmod.
INSTALL_OPTIONS = INSTALL_MOD_DIR=updates cmd_depmod= \
	$(if $(wildcard $(KDIR)/certs/signing_key.x509),,CONFIG_MODULE_SIG_ALL=)
PYTHON = @tools/need.sh python3 && python3 -B -m

.PHONY: modules headers-present install uninstall deb add-to-kernel demo hfsim \
	test test-all coverage lint wcet bench plots api clean help

modules: headers-present ## build halffit.ko for the running kernel, or for KDIR=
	$(KBUILD) modules

headers-present:
	@test -f "$(KDIR)/include/generated/utsrelease.h" || { \
		echo "There are no kernel headers in $(KDIR)."; \
		echo "Install the package linux-headers-$(KVER) (kernel-devel on Fedora),"; \
		echo "or name a built kernel with KDIR=. \"make demo\" needs neither."; \
		exit 1; } >&2

install: modules ## install it and its headers; honours DESTDIR and INSTALL_MOD_PATH
	$(KBUILD) INSTALL_MOD_PATH="$(INSTALL_ROOT)" $(INSTALL_OPTIONS) modules_install
	tools/install.sh headers "$(INSTALL_ROOT)" $(RELEASE) Module.symvers
	tools/install.sh depmod "$(INSTALL_ROOT)" $(RELEASE)

uninstall: headers-present ## undo install
	rm -f "$(INSTALL_ROOT)/lib/modules/$(RELEASE)"/updates/halffit.ko*
	tools/install.sh no-headers "$(INSTALL_ROOT)" $(RELEASE)
	tools/install.sh depmod "$(INSTALL_ROOT)" $(RELEASE)

deb: ## build build/halffit-dkms_*.deb
	@tools/deb.sh

add-to-kernel: ## copy halffit into the kernel source tree KDIR=, to build it in
	@tools/add-to-kernel.sh "$(KDIR)"

demo: ## run halffit and the sample driver in a throwaway guest
	$(PYTHON) tools.demo

hfsim: build/hfsim ## build build/hfsim, which sizes a pool from a trace

test: ## run the tests; ONLY="word ..." picks some
	$(PYTHON) tests $(ONLY)

test-all: ## the same, and on more kernels and architectures
	$(PYTHON) tests --all $(ONLY)

coverage: ## show that the tests take every branch of the heap
	$(PYTHON) tests test_coverage

lint: ## checkpatch, sparse, W=1, kernel-doc, shellcheck, flake8 and mypy
	$(PYTHON) tools.lint

wcet: ## count the longest paths in the machine code
	$(PYTHON) tools.wcet

bench: ## measure against kmalloc, gen_pool, mempool, glibc and mimalloc
	$(PYTHON) tools.bench $(ONLY)

plots: ## redraw the plots in docs/
	$(PYTHON) tools.plots

api: ## write docs/api.md from the kernel-doc comments
	$(PYTHON) tools.api

clean: ## remove what was built; the kernel cache stays
	rm -rf build
	find . -name .git -prune -o -type f \( -name '*.o' -o -name '*.ko' -o -name '*.mod' \
		-o -name '*.mod.c' -o -name '.*.cmd' -o -name '.*.d' -o -name Module.symvers \
		-o -name modules.order \) -exec rm {} +

help: ## list these
	@sed -n 's/^\([a-z-]*\):.* ## /\1\t/p' Makefile | expand -t 16

-include tools/programs.mk
