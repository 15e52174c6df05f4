# SPDX-License-Identifier: GPL-2.0-only
# The user-space programs, which compile the module's own heap over tools/shim.

CFLAGS ?= -O2 -g
USER_CFLAGS := -std=gnu11 -D_GNU_SOURCE -fno-strict-aliasing -Wall -Wextra \
	-Wno-unused-parameter -Wmissing-prototypes -I. -Itools/shim -Itools/hfsim
SANITIZE := -fsanitize=address,undefined -fno-sanitize-recover=all

HEAP := $(wildcard heap/*.c)
HFSIM := $(HEAP) $(wildcard tools/hfsim/*.c)
HFSIM_LIB := $(filter-out %/main.c tools/hfsim/cmd_%,$(HFSIM))
EXPLORE := tests/userspace/explore.c tests/userspace/audit.c
PROGRAMS := $(addprefix build/,hfsim hfsim-checked heap-bench test-exhaustive \
	test-bounds test-slots test-random test-coverage test-policies fuzz-capture)

build/hfsim build/hfsim-checked: $(HFSIM)
build/heap-bench: tools/bench/user.c $(HFSIM_LIB)
build/test-exhaustive: tests/userspace/exhaustive.c $(EXPLORE) $(HEAP) tools/hfsim/util.c
build/test-bounds: tests/userspace/bounds.c $(EXPLORE) $(HFSIM_LIB)
build/test-random build/test-coverage: tests/userspace/random.c tests/userspace/audit.c tools/hfsim/util.c
build/test-slots: tests/userspace/slots.c $(HEAP) tools/hfsim/util.c
build/test-policies: tests/tools/hfsim/policies.c $(HFSIM_LIB)
build/fuzz-capture: tests/tools/hfsim/fuzz.c $(HFSIM_LIB)

build/hfsim-checked build/test-random build/test-slots build/test-policies: EXTRA := $(SANITIZE)
build/test-coverage: EXTRA := -O0 --coverage
build/fuzz-capture: EXTRA := $(SANITIZE) -fsanitize=fuzzer
build/fuzz-capture: CC := clang

# tests/userspace/random.c includes the heap's source.
build/test-random build/test-coverage: INCLUDED := $(HEAP)

HEADERS := $(wildcard *.h heap/*.h tools/shim/*.h tools/shim/linux/*.h tools/hfsim/*.h \
	tests/userspace/*.h)

$(PROGRAMS): $(HEAP) $(HEADERS) tools/programs.mk
	@mkdir -p build
	@echo "  CC      $@"
	@$(CC) $(USER_CFLAGS) $(CFLAGS) $(EXTRA) -o $@ \
		$(filter-out $(INCLUDED),$(filter %.c,$^)) $(LDFLAGS) -lm
