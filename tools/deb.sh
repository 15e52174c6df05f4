#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Builds build/halffit-dkms_*.deb in a copy, so that the checkout stays clean.
set -eu
cd "$(dirname "$0")/.."
tools/need.sh build-essential debhelper dh-dkms

rm -rf build/deb build/halffit-dkms_*.deb
mkdir -p build/deb/halffit
set -- compat debian debugfs docs heap include pool
[ ! -d proc ] || set -- "$@" proc
tar -c --exclude='*.o' --exclude='*.mod.c' --exclude='.*.cmd' \
	Kbuild Makefile README.md dkms.conf halffit*.[ch] "$@" \
	samples/Kbuild samples/Makefile samples/kbuild.mk samples/dkms.conf samples/*.[ch] \
	tools/install.sh | tar -x -C build/deb/halffit
rm build/deb/halffit/halffit_kunit.c
(cd build/deb/halffit && MAKEFLAGS='' dpkg-buildpackage --build=binary --no-sign)
mv build/deb/halffit-dkms_*.deb build/
ls build/halffit-dkms_*.deb
