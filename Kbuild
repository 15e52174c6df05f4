# SPDX-License-Identifier: GPL-2.0-only

# Outside a kernel tree there is no Kconfig to ask.
ifneq ($(KBUILD_EXTMOD),)
CONFIG_HALFFIT := m
endif

obj-$(CONFIG_HALFFIT) += halffit.o
halffit-y := halffit_main.o halffit_alloc.o halffit_debug.o halffit_heap.o \
	     halffit_inspect.o halffit_param.o halffit_report.o \
	     halffit_route.o halffit_size.o
halffit-$(CONFIG_DEBUG_FS) += debugfs/files.o debugfs/map.o

# define_trace.h looks for halffit_trace.h on the include path.
CFLAGS_halffit_route.o := -I$(src)

obj-$(CONFIG_HALFFIT_KUNIT_TEST) += halffit_kunit.o
halffit_kunit-y := halffit_kunit_main.o $(addprefix tests/kunit/, \
		   arenas.o debug.o fixture.o lifecycle.o misuse.o shadow.o)

# A module of several objects cannot have one of its own name.
$(obj)/%_main.o: $(src)/%.c FORCE
	$(call if_changed_rule,cc_o_c)
	$(call cmd,force_checksrc)
