#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Usage, in a mount namespace of its own: enter.sh ROOT FOLDER... -- COMMAND...
# Runs the command in ROOT, where each FOLDER of the host has its usual path.
set -eu
PATH=/usr/sbin:/usr/bin:/sbin:/bin
root=$1
shift
mount --rbind "$root" "$root" # so that a root can be made inside this one
mount -t proc proc "$root/proc"
mount --rbind /dev "$root/dev"
while [ "$1" != -- ]; do
	mkdir -p "$root$1"
	mount --bind "$1" "$root$1"
	shift
done
shift
[ -d "$root$PWD" ] || cd /
exec chroot "$root" env -i -C "$PWD" PATH="$PATH" HOME=/root "$@"
