#!/usr/bin/env bash
# Cross-builds the arm64 packages on an amd64 Debian 12, and runs the core tests and a replay under
# qemu-user. The compiler, the emulator and the arm64 libraries are unpacked into ARM64_DIR, and
# none of them is installed.
set -euo pipefail
cd "$(dirname "$0")/.."

steps=(unpack configure test replay package)
dir=$(realpath -m "${ARM64_DIR:-build-arm64}")
tools=$dir/tools
sysroot=$dir/sysroot
build=$dir/build
libraries=$sysroot/usr/lib/aarch64-linux-gnu

# The assembler and the linker have libraries of their own.
export PATH=$PATH:$tools/usr/bin LD_LIBRARY_PATH=$dir/tool-libraries

heading() { printf '\n== %s\n' "$1"; }
compile() { cmake --build "$build" --parallel "${JOBS:-$(nproc)}" --target "$@"; }
emulate() { "$dir/emulate" "$@"; }

# extract ARCHITECTURE FOLDER PACKAGE...
# No maintainer script runs, so nothing has to be emulated for this.
extract() {
  local architecture=$1 folder=$2
  shift 2
  rm -rf "$folder"
  mmdebstrap --variant=extract --architectures="$architecture" --include="$*" \
    --skip=check/qemu,cleanup/apt/cache,download/empty,essential/unlink bookworm "$folder" - \
    <"${APT_SOURCES:-/etc/apt/sources.list.d/debian.sources}"
  # Links to absolute paths would lead out of the folder.
  find "$folder" -type l -lname '/*' -printf '%l %p\n' | while read -r target link; do
    ln -sfn "$folder$target" "$link"
  done
}

step_unpack() {
  local packages package
  scripts/install.sh build
  scripts/install.sh arm64
  mkdir -p "$dir"
  mapfile -t packages < <(awk '$1 == "build"' scripts/packages.txt | grep -oE '\S+-dev\b')
  extract amd64 "$tools" g++-aarch64-linux-gnu qemu-user
  extract arm64 "$sysroot" libc6-dev libstdc++-12-dev libjs-leaflet "${packages[@]}"

  mkdir -p "$LD_LIBRARY_PATH"
  ln -sf "$tools"/usr/lib/x86_64-linux-gnu/lib{*-arm64*,capstone,uring,numa}.so* "$LD_LIBRARY_PATH"
  # The compiler's own C library names absolute paths. The sysroot's is used instead.
  rm "$tools"/usr/aarch64-linux-gnu/lib/libc.{a,so}
  # gRPC's CMake files name its generators, which have to run on this machine.
  ln -sf /usr/bin/grpc_*_plugin "$sysroot/usr/bin"
  # What update-alternatives would have done.
  ln -sf "$libraries"/*/lib{blas,lapack}.so* "$libraries"
  # Ceres names these by their absolute paths.
  sed -i "s#;/usr/lib/#;$sysroot/usr/lib/#g" "$libraries/cmake/Ceres/CeresTargets.cmake"
  # Which package provides each library.
  for package in "$sysroot"/var/cache/apt/archives/*.deb; do
    dpkg-deb --info "$package" shlibs 2>/dev/null || true
  done >"$dir/shlibs"
  rm "$sysroot"/var/cache/apt/archives/*.deb "$tools"/var/cache/apt/archives/*.deb

  printf '#!/bin/sh\nLD_LIBRARY_PATH=%q exec %q -L %q "$@"\n' \
    "$LD_LIBRARY_PATH" "$tools/usr/bin/qemu-aarch64" "$sysroot" >"$dir/emulate"
  chmod +x "$dir/emulate"
}

step_configure() {
  cmake -S . -B "$build" -G Ninja -DCMAKE_UNITY_BUILD=ON --log-level=WARNING \
    --toolchain "$PWD/cmake/arm64.cmake" -DARM64_DIR="$dir"
}

step_test() {
  compile core_tests
  emulate "$build/bin/core_tests"
}

step_replay() {
  compile driftless
  rm -rf "$dir/replay"
  emulate "$build/bin/driftless" simulate indoor --out "$dir/replay"
  emulate "$build/bin/driftless" replay "$dir"/replay/recordings/* --out "$dir/replay/results"
  emulate "$build/bin/driftless" evaluate "$dir/replay/results" --truth "$dir/replay/truth"
}

# Prints the packages whose libraries these programs need, each followed by a comma. dpkg-shlibdeps
# knows only of installed ones.
depends() {
  aarch64-linux-gnu-objdump -p "$@" | awk '
    NR == FNR {
      name = $1; version = $2; $1 = $2 = ""
      provider[name ".so." version] = provider[name "-" version ".so"] = substr($0, 3)
    }
    NR > FNR && $1 == "NEEDED" {
      if (!($2 in provider)) { print "No package provides " $2 > "/dev/stderr"; exit 1 }
      if (!seen[provider[$2]]++) printf "%s, ", provider[$2]
    }' "$dir/shlibs" -
}

step_package() {
  local programs ros2
  compile driftless driftless-server driftless-ros2
  programs=$(depends "$build"/bin/{driftless,driftless-server})
  ros2=$(depends "$build/bin/driftless-ros2")
  cmake "$build" --log-level=WARNING -DDRIFTLESS_PROGRAMS_DEPEND_ON="$programs" \
    -DDRIFTLESS_ROS2_DEPENDS_ON="${ros2%, }"
  (cd "$build" && cpack)
}

for step in "$@"; do
  [[ " ${steps[*]} " == *" $step "* ]] && continue
  echo "Usage: [ARM64_DIR=DIR] [APT_SOURCES=FILE] [JOBS=N] $0 [${steps[*]}]" >&2
  exit 2
done
for step in "${@:-${steps[@]}}"; do
  heading "$step"
  "step_$step"
done
