#!/usr/bin/env bash
# Runs what is too slow for every change, each in a build folder of its own:
#   address          the concurrent tests under AddressSanitizer and UndefinedBehaviorSanitizer
#   fuzz [SECONDS]   libFuzzer on the measurement stream, under the same two
#   thread           the concurrent tests under ThreadSanitizer
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh build
scripts/install.sh fuzz

# build FOLDER FLAGS LINK_FLAGS TARGET [CMAKE_OPTION...]
build() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_UNITY_BUILD=ON -DCMAKE_BUILD_TYPE=Sanitize \
    -DCMAKE_CXX_COMPILER=clang++ -DCMAKE_CXX_FLAGS="-O1 -gline-tables-only $2" \
    -DCMAKE_EXE_LINKER_FLAGS="$3" -DDRIFTLESS_ONLY_CONCURRENT=ON "${@:5}"
  cmake --build "$1" --parallel "$(nproc)" --target "$4"
}

build_address() {
  build build-address "-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all" "" "$1" \
    -DDRIFTLESS_FUZZ=ON
}

# The large backup only takes long.
concurrent='--gtest_filter=-*SixtyFourMegabytes*'

case ${1:-} in
address)
  build_address end_to_end_tests
  build-address/bin/end_to_end_tests "$concurrent"
  ;;
fuzz)
  build_address fuzz_stream
  mkdir -p build-address/corpus
  build-address/bin/fuzz_stream build-address/corpus -max_total_time="${2:-600}" -max_len=2048 \
    -len_control=0 -timeout=60 -artifact_prefix=build-address/
  ;;
thread)
  mkdir -p build-thread
  clang++ -std=c++20 -c tests/sanitizers/abseil_locks.cc -o build-thread/abseil_locks.o
  build build-thread -fsanitize=thread "$PWD/build-thread/abseil_locks.o" end_to_end_tests
  TSAN_OPTIONS="suppressions=$PWD/tests/sanitizers/thread.txt ignore_noninstrumented_modules=1" \
    build-thread/bin/end_to_end_tests "$concurrent"
  ;;
*)
  sed -n '2,5s/^# //p' "$0" >&2
  exit 2
  ;;
esac
