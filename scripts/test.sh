#!/usr/bin/env bash
# Builds everything and runs the tests. Arguments go to ctest, for example: -R Corridor
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/build.sh
for step in test go generate; do scripts/install.sh "$step"; done
scripts/install_npm.sh
ctest --test-dir build --parallel "$(nproc)" --output-on-failure --no-tests=error "$@"
