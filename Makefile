# SPDX-License-Identifier: GPL-2.0-only
# Kbuild says what the module is made of. This file has the commands.

.PHONY: modules modules_install install uninstall deb add-to-kernel demo run hfsim \
	test test-kernels test-all every-dma-pool prove coverage lint wcet bench plots api clean help
modules:

include samples/kbuild.mk

# A build system that sets MODLIB runs depmod itself.
DEPMOD_STEP = $(if $(MODLIB),,tools/install.sh depmod "$(INSTALL_ROOT)" $(RELEASE))
# $(1) is what to install besides, so that one apt-get does for all.
python = @tools/need.sh python3 $(1) && python3 -B -m
pytest = @tools/harness/pytest.sh

# Each build saves the options that it was given, and "make install" starts from those.
OPTIONS := $(addprefix CONFIG_HALFFIT_,GROWTH DMA MMAP DEBUG)
SAVED_OPTIONS = $(OUT)/.options.cmd
ifneq ($(filter install,$(MAKECMDGOALS)),)
$(foreach saved,$(shell cat "$(SAVED_OPTIONS)" 2>/dev/null),$(eval $(subst =,?=,$(saved))))
endif
GIVEN_OPTIONS := $(strip $(foreach option,$(OPTIONS), \
	$(if $(filter-out undefined,$(origin $(option))),$(option)=$($(option)))))
ifneq ($(filter-out %=y %=n,$(GIVEN_OPTIONS)),)
$(error $(filter-out %=y %=n,$(GIVEN_OPTIONS)): an option is y or n)
endif

# $(1) are variables that the target would otherwise ignore, and $(2) is the advice.
refuse = $(foreach name,$(1),$(if $(filter command,$(origin $(name))), \
	$(error make $@ takes no $(name)=. $(2))))

modules: kernel-present ## build halffit.ko for the running kernel, or for KDIR=
	+$(KBUILD) $(GIVEN_OPTIONS) modules
	@rm -f $(SAVED_OPTIONS) && echo $(GIVEN_OPTIONS) >$(SAVED_OPTIONS)

install: modules ## build it with the last build's options, and install it; honours DESTDIR
	+@$(MAKE) --no-print-directory modules_install

modules_install: kernel-present ## install what is built; honours MODLIB too
	+$(KBUILD_INSTALL)
	tools/install.sh headers $(MODULES) $(OUT)/Module.symvers
	$(DEPMOD_STEP)

uninstall: kernel-present ## undo install
	rm -f $(MODULES)/$(INSTALL_MOD_DIR)/halffit.ko*
	tools/install.sh no-headers $(MODULES)
	$(DEPMOD_STEP)

deb: ## build build/halffit-dkms_*.deb
	@tools/deb.sh

add-to-kernel: ## copy halffit into the kernel source tree KDIR=, to build it in
	@tools/add-to-kernel.sh "$(KDIR)"

demo: ## run halffit and the sample driver in a throwaway guest; takes ARCH=, or KDIR= and IMAGE=
	$(call refuse,MODULE DRIVER SCRIPT,To try your own driver: make run DRIVER=dir)
	$(call python,@build busybox-static) tools.demo

run: ## build the driver in DRIVER=, and run SCRIPT= or a shell in such a guest
	$(call refuse,MODULE,Name the directory of the driver's source with DRIVER=)
	$(call python,@build busybox-static) tools.run

hfsim: build/hfsim ## build build/hfsim, which sizes a pool from a trace

test: ## KUnit, user space, and guests of one PREEMPT_RT kernel; ONLY="word ..." picks some
	$(pytest) "not kernels and not slow" $(ONLY)

test-kernels: ## guests of more of Debian's kernels and of arm64, and installing
	$(pytest) "kernels and not slow" $(ONLY)

test-all: ## both of those, the slow tests, and guests under KASAN, lockdep and KCSAN
	$(pytest) "" $(ONLY)

every-dma-pool: ## compile each of Debian's modules that has a dma_pool with halffit's header
	$(python) tools.every_dma_pool

prove: ## prove with CBMC that heap/ stays inside its region
	$(python) tools.prove $(ONLY)

coverage: ## show that the tests take every branch of the heap
	$(pytest) "" test_coverage

lint: ## checkpatch, sparse, W=1, kernel-doc, shellcheck, flake8 and mypy
	$(python) tools.lint

wcet: ## count the longest paths in the machine code
	$(python) tools.wcet $(if $(filter command line,$(origin CC)),--cc "$(CC)")

bench: ## measure against other allocators; AGAINST=COMMIT compares cold calls with it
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
