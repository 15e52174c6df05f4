#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Usage: add-to-kernel.sh KERNEL_SOURCE
# Copies halffit to lib/halffit in a kernel tree and hooks it into Kconfig and
# Kbuild. Run it again to update: files that did not change are left alone.
set -eu

tree=${1:-}
if [ ! -f "$tree/lib/Kconfig" ] || [ ! -f "$tree/lib/genalloc.c" ]; then
	echo "'$tree' is not a full kernel source tree. Name one with KDIR=." >&2
	exit 1
fi
tree=$(cd "$tree" && pwd)
cd "$(dirname "$0")/.."

for file in Kbuild Kconfig .kunitconfig halffit*.[ch] debugfs/*.[ch] pool/*.[ch] pool/*/*.[ch] \
	proc/*.[ch] heap/*.[ch] compat/*.h include/*.h tests/kunit/*.[ch]; do
	# A pattern that matches no file stays as it is.
	case $file in *.mod.c | *'*'*) continue ;; esac
	install -C -D -m 644 "$file" "$tree/lib/halffit/$file"
done
# What an older halffit had goes, with what was built from it.
(cd "$tree/lib/halffit" && find . -name '*.[ch]' ! -name '*.mod.c') | while read -r file; do
	[ ! -e "$file" ] || continue
	old=$tree/lib/halffit/${file%.?}
	rm -f "$tree/lib/halffit/$file"
	[ "${file##*.}" = h ] || rm -f "$old.o" "${old%/*}/.${old##*/}.o.cmd"
done
ln -sfn ../../lib/halffit/halffit.h "$tree/include/linux/halffit.h"
ln -sfn ../../lib/halffit/include/halffit_dma_pool.h "$tree/include/linux/halffit_dma_pool.h"

append() {
	grep -qxF "$2" "$tree/$1" || printf '\n%s\n' "$2" >>"$tree/$1"
}
append lib/Kconfig 'source "lib/halffit/Kconfig"'
append lib/Makefile "obj-\$(CONFIG_HALFFIT) += halffit/"

echo "halffit is in $tree/lib/halffit. Enable it with CONFIG_HALFFIT=y or =m."
