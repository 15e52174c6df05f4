# SPDX-License-Identifier: GPL-2.0-only

# Outside a kernel tree there is no Kconfig to ask.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_HALFFIT := m
endif

obj-$(CONFIG_HALFFIT) += halffit.o
halffit-y := halffit_main.o
halffit-y += $(addprefix heap/, heap.o set.o size.o slots.o step.o)
halffit-y += $(addprefix pool/, fast.o alloc.o free.o deferred.o realloc.o zalloc.o index.o \
	     arena.o create.o destroy.o names.o plan.o registry.o stats.o trace.o walk.o work.o)
halffit-y += $(addprefix pool/regions/, explain.o grow.o margin.o memory.o oom.o publish.o \
	     region.o request.o shrink.o shrinker.o)
halffit-y += $(addprefix pool/dma/, device.o dmapool.o)
halffit-y += $(addprefix pool/mmap/, mmap.o pinned.o)
halffit-y += $(addprefix pool/debug/, leaks.o poison.o sites.o)
halffit-$(CONFIG_FAULT_INJECTION) += pool/debug/faults.o
halffit-y += $(addprefix pool/log/, lines.o print.o record.o)
halffit-y += $(addprefix debugfs/, files.o map.o)

# define_trace.h looks for trace.h on the include path. Before 6.10, $(src) may not lead there.
CFLAGS_pool/trace.o = -I$(<D)
# The indices of the fast paths are bit numbers. User-space tests run the same code under UBSan.
# Newer kernels look for the object's path here, and older ones for its base name.
UBSAN_SANITIZE_pool/fast.o := n
UBSAN_SANITIZE_fast.o := n

obj-$(CONFIG_HALFFIT_KUNIT_TEST) += halffit_kunit.o
halffit_kunit-y := halffit_kunit_main.o $(addprefix tests/kunit/, \
		   arenas.o classes.o debug.o deferred.o dma.o fixture.o growth.o in_call.o \
		   lifecycle.o max_bytes.o misuse.o promises.o reserve.o shadow.o shrink.o)

# A module of several objects cannot have one of its own name.
$(obj)/%_main.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
	$(call cmd,force_checksrc)
