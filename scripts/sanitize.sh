#!/usr/bin/env bash
# Runs what is too slow for every change, each in a build folder of its own:
#   address          the concurrent tests under AddressSanitizer and UndefinedBehaviorSanitizer
#   fuzz [SECONDS]   libFuzzer on the measurement stream, under the same two
#   thread           the concurrent tests under ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."

for step in build test fuzz; do scripts/install.sh "$step"; done

# build FOLDER TARGET [CMAKE_OPTION...]
build() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_UNITY_BUILD=ON \
    -DDRIFTLESS_ONLY_CONCURRENT=ON "${@:3}"
  cmake --build "$1" --parallel "$(nproc)" --target "$2"
}

build_address() {
  local flags='-O1 -gline-tables-only -fsanitize=address,undefined,fuzzer-no-link'
  build build-address "$1" -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_CXX_COMPILER=clang++ \
    -DCMAKE_CXX_FLAGS="$flags -fno-sanitize-recover=all" -DDRIFTLESS_FUZZ=ON
}

# The large backup only takes long.
concurrent='--gtest_filter=-*SixtyFourMegabytes*'

case ${1:-} in
address)
  build_address end_to_end_tests
  LSAN_OPTIONS="suppressions=$PWD/tests/sanitizers/leaks.txt print_suppressions=0" \
    build-address/bin/end_to_end_tests "$concurrent"
  ;;
fuzz)
  build_address fuzz_stream
  mkdir -p build-address/corpus
  build-address/bin/fuzz_stream build-address/corpus -max_total_time="${2:-600}" -max_len=2048 \
    -len_control=0 -timeout=60 -artifact_prefix=build-address/
  ;;
thread)
  build build-thread end_to_end_tests -DDRIFTLESS_THREAD_SANITIZER=ON
  TSAN_OPTIONS="suppressions=$PWD/tests/sanitizers/thread.txt ignore_noninstrumented_modules=1" \
    build-thread/bin/end_to_end_tests "$concurrent"
  ;;
*)
  sed -n '2,5s/^# //p' "$0" >&2
  exit 2
  ;;
esac
