#!/usr/bin/env bash
# Builds the Debian packages into build/.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh package
scripts/build.sh driftless driftless-server driftless-ros2
cd build
cpack
