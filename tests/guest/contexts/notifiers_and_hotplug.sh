#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Pools come and go wherever a dma_pool may, and grow for a CPU that is going offline.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

load
passes_once /hf_notifiers_and_hotplug.ko
rmmod hf_notifiers_and_hotplug
logged
lacks /tmp/log 'given back'
same "$(ls $FILES)" default

# The device's release function goes with the driver, before halffit does.
passes_once /hf_notifiers_and_hotplug.ko leak=1
rmmod hf_notifiers_and_hotplug
logged 'places: not destroyed: 1 live blocks'
[ ! -e /halffit.ko ] || rmmod halffit
