#!/usr/bin/env bash
# Runs what is too slow for every change, each in a build folder of its own:
#   address          the concurrent tests under AddressSanitizer and UndefinedBehaviorSanitizer
#   fuzz [SECONDS]   libFuzzer on the measurement stream, under the same two
#   thread           the concurrent tests under ThreadSanitizer
# Options after address or thread, such as --gtest_filter=PATTERN, go to the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

for step in build test fuzz; do scripts/install.sh "$step"; done

# build FOLDER TARGET [CMAKE_OPTION...]
build() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DCMAKE_UNITY_BUILD=ON \
    -DDRIFTLESS_ONLY_CONCURRENT=ON "${@:3}"
  cmake --build "$1" --parallel "${JOBS:-$(nproc)}" --target "$2"
}

build_address() {
  local flags='-O1 -gline-tables-only -fsanitize=address,undefined,fuzzer-no-link'
  build build-address "$1" -DCMAKE_BUILD_TYPE=Sanitize -DCMAKE_CXX_COMPILER=clang++ \
    -DCMAKE_CXX_FLAGS="$flags -fno-sanitize-recover=all" -DDRIFTLESS_FUZZ=ON
}

# run_tests FOLDER [GTEST_OPTION...]
# The tests start servers, and kill some, so an exit code would miss a report. Every process writes
# its reports to a file instead.
run_tests() {
  local reports=$PWD/$1/reports status=0
  rm -rf "$reports"
  mkdir "$reports"
  local log="log_path='$reports/report'" lists=$PWD/tests/sanitizers
  # The large backup only takes long.
  ASAN_OPTIONS=$log UBSAN_OPTIONS="$log print_stacktrace=1" \
    LSAN_OPTIONS="suppressions='$lists/leaks.txt' print_suppressions=0" \
    TSAN_OPTIONS="$log suppressions='$lists/thread.txt'" \
    "$1/bin/end_to_end_tests" '--gtest_filter=-*SixtyFourMegabytes*' "${@:2}" || status=$?
  if [[ -n $(ls "$reports") ]]; then
    tail -v -n +1 "$reports"/* >&2
    return 1
  fi
  return "$status"
}

case ${1:-} in
address)
  build_address end_to_end_tests
  run_tests build-address "${@:2}"
  ;;
fuzz)
  build_address fuzz_stream
  mkdir -p build-address/corpus
  build-address/bin/fuzz_stream build-address/corpus -max_total_time="${2:-600}" -max_len=2048 \
    -len_control=0 -timeout=60 -artifact_prefix=build-address/
  ;;
thread)
  build build-thread end_to_end_tests -DDRIFTLESS_THREAD_SANITIZER=ON
  run_tests build-thread "${@:2}"
  ;;
*)
  sed -n '2,6s/^# //p' "$0" >&2
  exit 2
  ;;
esac
