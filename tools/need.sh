#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Usage: need.sh PACKAGE...
# On Debian, installs those of the packages that are missing. Anywhere else, it
# names the programs that are not on the path. Status 3 says that they are
# missing, and that this script may not install them.
#
# "@build" is all that building a module takes.
set -eu
PATH=$PATH:/usr/sbin:/sbin

for package; do
	shift
	case $package in
	@build) set -- "$@" gcc libc6-dev make binutils libelf1 kmod pahole perl xz-utils ;;
	*) set -- "$@" "$package" ;;
	esac
done

# The program that stands for a package. A library has none, and neither has
# what only some kernels' builds use: the compiler or Kbuild names those.
program() {
	case $1 in
	lib* | python3-* | pahole | perl | kmod | xz-utils) ;;
	binutils) echo objdump ;;
	busybox-static) echo busybox ;;
	gcc-x86-64-linux-gnu) echo x86_64-linux-gnu-gcc ;;
	gcc-*-linux-*) echo "${1#gcc-}-gcc" ;;
	gnuplot-nox) echo gnuplot ;;
	linux-perf) echo perf ;;
	qemu-system-arm) echo qemu-system-aarch64 ;;
	qemu-system-x86) echo qemu-system-x86_64 ;;
	*) echo "$1" ;;
	esac
}

if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
	missing=
	for package; do
		for name in $(program "$package"); do
			command -v "$name" >/dev/null || missing="$missing $name"
		done
	done
	[ -n "$missing" ] || exit 0
	echo "These programs are not on the path:$missing" >&2
	exit 3
fi

# A package may be there under a newer name, which then provides the old one.
installed=$(dpkg-query -W -f '${db:Status-Abbrev} ${Package} ${Provides}\n' |
	sed -n 's/^.i. //p' | tr ' ,' '\n')
for package; do
	shift
	echo "$installed" | grep -qxF "$package" || set -- "$@" "$package"
done
[ $# -gt 0 ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
	if ! command -v sudo >/dev/null || ! sudo -v; then
		echo "Packages are missing. As root, run: apt-get install $*" >&2
		exit 3
	fi
	sudo=sudo
fi

log=$(mktemp)
trap 'rm -f "$log" "$log.ok"' EXIT
printf 'Installing %s ' "$*" >&2
{
	# Some other repository's failure should not stop this.
	$sudo apt-get -q update || true
	$sudo env DEBIAN_FRONTEND=noninteractive \
		apt-get -q install -y --no-install-recommends "$@" && touch "$log.ok"
} </dev/null 2>&1 | tee "$log" | {
	lines=0
	while read -r _; do
		lines=$((lines + 1))
		[ $((lines % 20)) != 1 ] || printf . >&2
	done
}
if [ ! -e "$log.ok" ]; then
	echo " failed:" >&2
	cat "$log" >&2
	exit 1
fi
echo " done." >&2
