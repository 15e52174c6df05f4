#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The steps of "make install" and of DKMS that Kbuild does not do. Another
# driver finds what it builds with in ROOT/lib/modules/RELEASE/halffit. A build
# system sets MODLIB in place of all but the last part, and runs depmod itself.
#
#   install.sh headers ROOT RELEASE MODULE_SYMVERS
#   install.sh no-headers ROOT RELEASE
#   install.sh depmod ROOT RELEASE
#   install.sh keep-symbols FOLDER     before DKMS deletes its build
set -eu
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

if [ "$1" = keep-symbols ]; then
	exec install -m 644 Module.symvers "$2"
fi

modules=${MODLIB:-${2%/}/lib/modules/${3:?the kernel release is missing}}
case $1 in
headers)
	install -D -m 644 -t "$modules/halffit" halffit.h "$4"
	echo "Drivers build against $modules/halffit."
	;;
no-headers)
	rm -rf "$modules/halffit"
	;;
depmod)
	[ -n "${MODLIB:-}" ] || [ ! -d "$modules" ] || ${DEPMOD:-depmod} -b "${2:-/}" "$3"
	;;
*)
	echo "install.sh: there is no step '$1'" >&2
	exit 1
	;;
esac
