#!/usr/bin/env bash
# Fails if a Go program written against the last release would no longer compile.
# To compare with another commit, name it.
set -euo pipefail
cd "$(dirname "$0")/.."

readonly last_release=b9bbf22
readonly tool=golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5
base=${1:-$last_release}

if (($# == 0)) && ! git cat-file -e "$base^{commit}" 2>/dev/null; then
	echo "SKIPPED: this copy lacks the release's commit, $base; it needs a full clone." >&2
	exit 0
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
module=$(go list -m)
GOBIN=$work go install "$tool"
mkdir "$work/release"
git archive "$base" | tar -x -C "$work/release"
(cd "$work/release" && "$work/apidiff" -m -w "$work/old" "$module")
"$work/apidiff" -m -w "$work/new" "$module"

# apidiff exits 0 whatever it finds, and names each internal package that it leaves out.
changes=$("$work/apidiff" -m -incompatible "$work/old" "$work/new" 2> >(grep -v '^Ignoring internal package' >&2))
if [[ -n $changes ]]; then
	printf 'These changes break programs written against %s:\n%s\n' "$base" "$changes" >&2
	exit 1
fi
echo "The public packages are compatible with $base."
