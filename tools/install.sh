#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# The steps of "make install" and of DKMS that Kbuild does not do. Another
# driver finds what it builds with in MODULES/halffit, where MODULES is one
# kernel's directory, such as /lib/modules/RELEASE.
#
#   install.sh headers MODULES MODULE_SYMVERS
#   install.sh no-headers MODULES
#   install.sh depmod ROOT RELEASE
#   install.sh keep-symbols FOLDER     before DKMS deletes its build
set -eu
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

case $1 in
keep-symbols)
	install -m 644 Module.symvers "$2"
	;;
headers)
	install -D -m 644 -t "${2:?}/halffit" halffit.h include/halffit_dma_pool.h "$3"
	echo "Drivers build against $2/halffit."
	;;
no-headers)
	rm -rf "${2:?}/halffit"
	;;
depmod)
	[ ! -d "$2/lib/modules/${3:?}" ] || ${DEPMOD:-depmod} -b "${2:-/}" "$3"
	;;
*)
	echo "install.sh: there is no step '$1'" >&2
	exit 1
	;;
esac
