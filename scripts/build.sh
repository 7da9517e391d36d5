#!/usr/bin/env bash
# Installs what is missing and builds the given targets, or all of them, into build/bin.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build
# A unity build parses Eigen and gRPC once per folder, which makes a first build several times
# shorter. A build folder that already exists keeps its own settings.
[[ -f build/build.ninja ]] || cmake -S . -B build -G Ninja -DCMAKE_UNITY_BUILD=ON --log-level=WARNING
cmake --build build --parallel "$(nproc)" --target "${@:-all}"
