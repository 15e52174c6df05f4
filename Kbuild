# SPDX-License-Identifier: GPL-2.0-only

# Outside a kernel tree there is no Kconfig to ask.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_HALFFIT := m
endif

obj-$(CONFIG_HALFFIT) += halffit.o
halffit-y := halffit_main.o heap/heap.o heap/size.o heap/slots.o $(addprefix pool/, \
	     calls.o arena.o create.o debug.o defer.o device.o leaks.o memory.o plan.o \
	     region.o registry.o report.o sites.o slow.o stats.o walk.o work.o)
halffit-y += debugfs/files.o debugfs/map.o

# define_trace.h looks for pool/trace.h on the include path.
CFLAGS_pool/slow.o := -I$(src)
# Its indices are bit numbers. User-space tests run the same code under UBSan.
UBSAN_SANITIZE_pool/calls.o := n

obj-$(CONFIG_HALFFIT_KUNIT_TEST) += halffit_kunit.o
halffit_kunit-y := halffit_kunit_main.o $(addprefix tests/kunit/, \
		   arenas.o classes.o debug.o deferred.o dma.o fixture.o growth.o \
		   lifecycle.o misuse.o promises.o shadow.o)

# A module of several objects cannot have one of its own name.
$(obj)/%_main.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
	$(call cmd,force_checksrc)
