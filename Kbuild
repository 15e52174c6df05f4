# SPDX-License-Identifier: GPL-2.0-only

# Outside a kernel tree there is no Kconfig to ask.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_HALFFIT := m
endif

obj-$(CONFIG_HALFFIT) += halffit.o
halffit-y := halffit_main.o
halffit-y += $(addprefix heap/, heap.o size.o slots.o step.o)
halffit-y += $(addprefix pool/, arenas.o create.o destroy.o kick.o plan.o registry.o work.o)
# In this order, the commonest calls share a page: see __hf_hot.
halffit-y += $(addprefix pool/calls/, alloc.o class.o heap.o free.o unlock.o \
	     claim.o defer.o drain.o realloc.o zalloc.o)
halffit-y += $(addprefix pool/grow/, add.o chunk.o explain.o grow.o in_call.o index.o memory.o)
halffit-y += $(addprefix pool/dma/, address.o device.o dmapool.o mmap.o pinned.o)
halffit-y += $(addprefix pool/debug/, leaks.o poison.o sites.o slow.o stats.o trace.o walk.o)
halffit-$(CONFIG_FAULT_INJECTION) += pool/debug/faults.o
halffit-y += $(addprefix pool/log/, lines.o print.o record.o)
halffit-y += $(addprefix debugfs/, files.o map.o)

# define_trace.h looks for trace.h on the include path. Before 6.10, $(src) may not lead there.
CFLAGS_pool/debug/trace.o = -I$(<D)
# Their indices are bit numbers. User-space tests run the same code under UBSan.
$(foreach file, alloc class heap free unlock, $(eval UBSAN_SANITIZE_pool/calls/$(file).o := n))

obj-$(CONFIG_HALFFIT_KUNIT_TEST) += halffit_kunit.o
halffit_kunit-y := halffit_kunit_main.o $(addprefix tests/kunit/, \
		   arenas.o classes.o debug.o deferred.o dma.o fixture.o growth.o in_call.o \
		   lifecycle.o max_bytes.o misuse.o promises.o shadow.o)

# A module of several objects cannot have one of its own name.
$(obj)/%_main.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
	$(call cmd,force_checksrc)
