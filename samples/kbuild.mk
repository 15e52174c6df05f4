# SPDX-License-Identifier: GPL-2.0-only
# How a Makefile finds the kernel and calls it, by hand or under a build system.
# ARCH, CROSS_COMPILE, LLVM, O and MODLIB reach the kernel's make by themselves.

KVER ?= $(shell uname -r)
KDIR ?= $(or $(KERNEL_SRC),/lib/modules/$(KVER)/build)
# Yocto keeps a kernel's generated files apart from its source.
KERNEL_OUT = $(or $(O),$(KBUILD_OUTPUT),$(KDIR))
RELEASE_H = $(KERNEL_OUT)/include/generated/utsrelease.h
RELEASE = $(shell cut -d'"' -f2 "$(RELEASE_H)")

OUT = $(abspath $(or $(MO),.))
INSTALL_ROOT = $(abspath $(DESTDIR)$(INSTALL_MOD_PATH))
INSTALL_MOD_DIR ?= updates
MODULES = $(if $(MODLIB),$(abspath $(MODLIB)),$(INSTALL_ROOT)/lib/modules/$(RELEASE))

# A kernel that Clang built needs Clang for its modules, unless the user names a compiler.
# Kbuild takes LLVM from the environment too, but CC only from the command line.
kernel_config = $(shell sed -n 's/^CONFIG_$(1)=//p' "$(KERNEL_OUT)/include/config/auto.conf" \
	2>/dev/null)
ifeq ($(origin LLVM)$(filter command,$(origin CC))$(call kernel_config,CC_IS_CLANG),undefinedy)
# The kernel's own major version, such as clang-19, if that is installed.
CLANG_MAJOR := $(shell expr 0$(call kernel_config,CLANG_VERSION) / 10000)
CLANG_SUFFIX := $(if $(shell command -v clang-$(CLANG_MAJOR)),-$(CLANG_MAJOR))
KERNEL_TOOLS := $(if $(call kernel_config,LD_IS_LLD),LLVM=$(or $(CLANG_SUFFIX),1),CC=clang$(CLANG_SUFFIX))
KERNEL_TOOLS += LLVM_IAS=$(or $(LLVM_IAS),$(if $(call kernel_config,AS_IS_LLVM),1,0))
endif

KBUILD = $(MAKE) -C $(KDIR) M=$(CURDIR) $(if $(MO),MO=$(OUT)) $(KERNEL_TOOLS)
# Distributions' headers lack the signing key, and the System.map without which
# Kbuild skips depmod.
KBUILD_INSTALL = $(KBUILD) MODLIB=$(MODULES) INSTALL_MOD_DIR=$(INSTALL_MOD_DIR) cmd_depmod= \
	$(if $(wildcard $(KERNEL_OUT)/certs/signing_key.x509),,CONFIG_MODULE_SIG_ALL=) \
	modules_install

.PHONY: kernel-present
kernel-present:
	@for path in "$(CURDIR)" "$(KDIR)" "$(MO)" "$(DESTDIR)$(INSTALL_MOD_PATH)" "$(MODLIB)" \
		"$(HALFFIT_GIVEN)"; do \
		case $$path in *" "*) \
			echo "Kbuild cannot take spaces in a path, as in '$$path'." >&2; exit 1;; \
		esac; \
	done
	@test -f "$(RELEASE_H)" || { \
		echo "There are no kernel headers in $(KERNEL_OUT)."; \
		echo "Install the package linux-headers-$(KVER) (kernel-devel on Fedora),"; \
		echo "or name a built kernel with KDIR=."; \
		exit 1; } >&2
	@test -z "$(MO)" || printf '6.13\n%s\n' "$$(cut -d'"' -f2 "$(RELEASE_H)")" | sort -CV || { \
		echo "MO= needs Linux 6.13 or later." >&2; exit 1; }
