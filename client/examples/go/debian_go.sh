#!/usr/bin/env bash
# Runs `go` on this example with Debian's packages in place of downloaded modules.
# For example: debian_go.sh build -o /tmp/vehicle .
set -euo pipefail
example=$(cd "$(dirname "$0")" && pwd)

workspace=$(mktemp -d)
trap 'rm -rf "$workspace"' EXIT
mkdir -p "$workspace/src/driftless.example"
ln -s "$example" "$workspace/src/driftless.example/vehicle"
cd "$workspace/src/driftless.example/vehicle"
GO111MODULE=off GOPATH=$workspace:/usr/share/gocode go "$@"
