#!/usr/bin/env bash
# Builds everything and runs the tests. Arguments go to ctest, for example: -R Corridor
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/build.sh
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
