#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Each check of lib.sh fails when it should, and says why.
# shellcheck source=tests/guest/lib.sh
. /lib.sh

complains() {
	complaint=$1
	shift
	if ("$@") >/tmp/said 2>&1; then fail "this passed: $*"; fi
	has /tmp/said "^FAILED: .*$complaint"
}

refused 'No such file' cat /missing
complains 'should have failed' refused 'No such file' true
complains "expected 'No space'" refused 'No space' cat /missing
complains 'not found' refused 'No such file' misspelt
complains 'no error is named' refused '' cat /missing

lacks /proc/version '^Minix'
complains 'there is' lacks /proc/version '^Linux'
complains 'cannot search' lacks /missing word
complains 'cannot search' lacks /proc/version '('

complains "no '.Minix'" has /proc/version '^Minix'
complains "got 'a'" same a b
between 1 2 2 'the number'
for number in 0 3 '' word; do
	complains "the number is '$number'" between 1 "$number" 2 'the number'
done
complains 'has no figure' figure missing regions

# A case ends at its first failed command, and the next case still runs.
fails_halfway() {
	false
	touch /tmp/went-on
}
cases_status=0
run_cases fails_halfway 'touch /tmp/next' >/tmp/said &
wait $! || cases_status=$?
same "$cases_status $(cd /tmp && echo went-o? nex?)" '1 went-o? next'
has /tmp/said '^FAILED: these cases: fails_halfway$'

# A module that fails its first load, and passes its second, leaves only its line.
insmod() {
	echo 'hf_two_words: expected more' >/dev/kmsg
}
complains "got '1'" passes_once /hf_two_words.ko
