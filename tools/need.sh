#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Usage: need.sh PACKAGE...
# Installs those of the Debian packages that are missing, and says so.
set -eu

if ! command -v dpkg-query >/dev/null; then
	echo "This target fetches Debian's kernels and tools, so it needs Debian." >&2
	exit 1
fi

for package; do
	shift
	case $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) in
	*"ok installed"*) ;;
	*) set -- "$@" "$package" ;;
	esac
done
[ $# -gt 0 ] || exit 0

sudo=
if [ "$(id -u)" != 0 ]; then
	if ! command -v sudo >/dev/null; then
		echo "Packages are missing. As root, run: apt-get install $*" >&2
		exit 1
	fi
	sudo=sudo
fi

echo "Installing missing packages: $*" >&2
$sudo apt-get -q update >&2
$sudo env DEBIAN_FRONTEND=noninteractive \
	apt-get -q install -y --no-install-recommends "$@" >&2
