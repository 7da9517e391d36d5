#!/usr/bin/env bash
# Checks formatting and runs the linters. Folders, such as core/scan, narrow clang-tidy to them.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build
scripts/install.sh lint

git ls-files -z '*.cc' '*.h' '*.proto' | xargs -0 clang-format --dry-run --Werror
git ls-files -z '*.sh' .ci/run 'cmake/debian/*' | xargs -0 shellcheck
scripts/lint_deploy.sh
(($#)) || scripts/lint_languages.sh

# clang-tidy spends nearly all of its time in library headers, so it reads a folder as one unit.
cmake -S . -B build-lint -G Ninja -DCMAKE_UNITY_BUILD=ON --log-level=WARNING >/dev/null
cmake --build build-lint --target driftless_stubs driftless_ros2_messages >/dev/null
folders=("$@")
(($#)) || folders=(core server client tests)
patterns=()
for folder in "${folders[@]}"; do
  patterns+=(-e "$PWD/$folder/" -e "$PWD/build-lint/$folder/" -e "/${folder//\//_}.dir/")
  patterns+=(-e "/CMakeFiles/${folder//\//_}_" -e "/tests_${folder#tests/end_to_end/}.dir/")
done
sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' build-lint/compile_commands.json |
  grep -F "${patterns[@]}" |
  xargs -d '\n' -n 1 -P "${JOBS:-$(nproc)}" clang-tidy -p build-lint --quiet \
    --config-file=.clang-tidy --header-filter='/(core|server|client|tests)/'
