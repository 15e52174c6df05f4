#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-only
# Usage: pytest.sh MARKERS [WORD...]
# Runs the tests that match the marker expression, with a worker for each CPU.
# With words, it runs only the tests that have one of them in their name.
set -eu
cd "$(dirname "$0")/../.."

# The python3 on the path may be a private build, which does not see the system's packages.
find_python() {
	for python in python3 /usr/bin/python3; do
		"$python" -c 'import pytest, xdist' 2>/dev/null && return
	done
	return 1
}

find_python || tools/need.sh python3 python3-pytest python3-pytest-xdist
if ! find_python; then
	echo "The tests need pytest and pytest-xdist, and python3 cannot import them." >&2
	exit 3
fi

markers=$1
shift
names=
for word; do
	names="${names:+$names or }$word"
done
exec "$python" -B -m pytest --quiet -n "$(nproc)" -m "$markers" -k "$names"
