# SPDX-License-Identifier: GPL-2.0-only

hf_options := GROWTH DMA MMAP DEBUG

# Outside a kernel tree there is no Kconfig to ask, so the options are variables of make.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_HALFFIT := m
$(foreach option,$(hf_options),$(eval CONFIG_HALFFIT_$(option) ?= y))
$(foreach option,$(hf_options),$(if $(filter-out y n,$(CONFIG_HALFFIT_$(option))), \
	$(error CONFIG_HALFFIT_$(option) must be y or n)))
endif

# $(call hf_with,OPTION) is y or n. See pool/options.h.
hf_with = $(or $(filter y,$(CONFIG_HALFFIT_$(1))),n)
ccflags-y += $(foreach option,$(hf_options), \
	       $(if $(filter n,$(call hf_with,$(option))),-DHF_WITH_$(option)=0))

# The core.
obj-$(CONFIG_HALFFIT) += halffit.o
halffit-y := halffit_main.o
halffit-y += $(addprefix heap/, heap.o size.o slots.o supply.o)
halffit-y += $(addprefix pool/, alloc.o free.o claim.o deferred.o realloc.o index.o kick.o \
	     arena.o create.o destroy.o names.o plan.o registry.o stats.o trace.o walk.o work.o \
	     wrappers.o)
halffit-y += $(addprefix pool/regions/, explain.o initial.o margin.o memory.o publish.o \
	     region.o source.o)
halffit-y += $(addprefix pool/log/, failures.o lines.o print.o record.o)
halffit-y += $(addprefix debugfs/, files.o map.o)
halffit-$(CONFIG_PROC_FS) += proc/proc.o

# The features. Where one is left out, its off.c has the exported calls.
hf_growth-y := heap/set.o heap/step.o $(addprefix pool/growth/, add.o backoff.o notes.o \
	       release.o shrink.o shrinker.o thread.o workers.o)
hf_growth-n := pool/growth/off.o
hf_dma-y := pool/dma/device.o
hf_dma_pool-yy := pool/dma/dmapool.o
hf_mmap-y := pool/mmap/mmap.o pool/mmap/pinned.o
hf_mmap-n := pool/mmap/off.o
hf_debug-y := $(addprefix pool/debug/, leaks.o poison.o sites.o \
	      $(if $(CONFIG_FAULT_INJECTION),faults.o))

halffit-y += $(hf_growth-$(call hf_with,GROWTH)) $(hf_dma-$(call hf_with,DMA))
halffit-y += $(or $(hf_dma_pool-$(call hf_with,GROWTH)$(call hf_with,DMA)),pool/dma/off.o)
halffit-y += $(hf_mmap-$(call hf_with,MMAP)) $(hf_debug-$(call hf_with,DEBUG))

# define_trace.h looks for trace.h on the include path. Before 6.10, $(src) may not lead there.
CFLAGS_pool/trace.o = -I$(<D)
# The indices in these files are bit numbers. User-space tests run the same code under UBSan.
# Newer kernels look for the object's path here, and older ones for its base name.
$(foreach object,pool/alloc.o alloc.o pool/free.o free.o,$(eval UBSAN_SANITIZE_$(object) := n))

obj-$(CONFIG_HALFFIT_KUNIT_TEST) += halffit_kunit.o
halffit_kunit-y := halffit_kunit_main.o $(addprefix tests/kunit/, \
		   arenas.o classes.o debug.o deferred.o dma.o fixture.o growth.o in_call.o \
		   lifecycle.o max_bytes.o misuse.o promises.o random_growth.o reserve.o \
		   shadow.o shrink.o)

# A module of several objects cannot have one of its own name.
$(obj)/%_main.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
	$(call cmd,force_checksrc)
