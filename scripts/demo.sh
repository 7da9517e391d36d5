#!/usr/bin/env bash
# Builds the programs, starts a server and drives a simulated fleet through it, or else the
# recordings that are given. The results and pictures go under out/. On a terminal it then offers
# the live viewer.
set -euo pipefail

recordings=()
for recording in "$@"; do
  if [[ $recording == -* ]]; then
    echo "Usage: $0 [RECORDING...]" >&2
    exit 2
  elif [[ ! -e $recording ]]; then
    echo "$recording: no such file or folder" >&2
    exit 1
  fi
  recordings+=("$(realpath --no-symlinks "$recording")")
done

cd "$(dirname "$0")/.."
scripts/build.sh driftless driftless-server

# Stops the server, and any replay that is still running.
stop_jobs() {
  local job
  for job in $(jobs -p | tac); do
    kill "$job" 2>/dev/null || true
    wait "$job" 2>/dev/null || true
  done
}

# Sets `address` and `viewer`. The server stops when this script ends.
start_server() {
  local log=$1
  : >"$log"
  build/bin/driftless-server --listen 127.0.0.1:0 --http 127.0.0.1:0 --data "$out/data" 2>>"$log" &
  server=$!
  trap stop_jobs EXIT
  for _ in {1..300}; do
    address=$(sed -n 's/.*"event":"listening".*"grpc":"\([^"]*\)".*/\1/p' "$log")
    if [[ -n $address ]]; then
      viewer=http://$(sed -n 's/.*"event":"listening".*"http":"\([^"]*\)".*/\1/p' "$log")/
      return 0
    fi
    kill -0 "$server" 2>/dev/null || break
    sleep 0.1
  done
  echo "The server did not start:" >&2
  cat "$log" >&2
  exit 1
}

heading() { printf '\n== %s\n' "$1"; }

if (($#)); then
  out=out/replay
  rm -rf "$out/data"
  mkdir -p "$out"
else
  out=out/demo
  rm -rf "$out"
  heading "Simulating a town with three vehicles and a roadside sensor"
  build/bin/driftless simulate town --out "$out"
  recordings=("$out"/recordings/*)
fi

start_server "$out/server.log"
heading "Streaming to the server at $address"
build/bin/driftless replay "${recordings[@]}" --server "$address" --map demo --out "$out"

if ((!$#)); then
  heading "Errors before and after correction"
  build/bin/driftless evaluate "$out" --truth "$out/truth" --out "$out" \
    --recordings "${recordings[@]}"
fi

heading "Pictures"
printf '%s\n' "$PWD/$out"/*.png

[[ -t 0 && -t 1 ]] || exit 0
heading "Viewer"
echo "The finished map: $viewer#demo"
read -r -t 120 -p "Drive again, to watch it live? [y/N, ends in two minutes] " answer || echo
[[ ${answer:-} == [yY]* ]] || exit 0
read -r -p "Open $viewer#live and press Enter to start. " || exit 0
build/bin/driftless replay "${recordings[@]}" --server "$address" --map live --speed 2 \
  --out "$out/live" >"$out/live.log" &
read -r -p "Driving at twice real time. Press Enter to stop the server. " || echo
