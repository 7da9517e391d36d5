#!/usr/bin/env bash
# Builds the container image and runs a replay against it, with no container engine or registry.
# Needs root. BASE names a Debian 12 image to start from; otherwise one is made from APT_SOURCES.
set -euo pipefail
cd "$(dirname "$0")/.."

if (($# || EUID)); then
  echo "Usage, as root: [BASE=IMAGE] [APT_SOURCES=FILE] [JOBS=N] $0" >&2
  exit 2
fi
scripts/install.sh image

# Debian 12's buildah ignores STORAGE_DRIVER.
buildah() { command buildah --storage-driver vfs "$@"; }
export BUILDAH_ISOLATION=chroot
# The OCI format has no health check.
export BUILDAH_FORMAT=docker
image=localhost/driftless
scratch=$(mktemp -d)
containers=()

clean_up() {
  [[ ! -s $scratch/work/pid ]] || stop_server || true
  ((${#containers[@]} == 0)) || buildah rm "${containers[@]}" >/dev/null
  rm -rf "$scratch"
}
trap clean_up EXIT

heading() { printf '\n== %s\n' "$1"; }

# Sets `container`.
create() {
  container=$(buildah from --pull-never "$1")
  containers+=("$container")
}

make_base() {
  mmdebstrap --variant=apt --dpkgopt=force-unsafe-io bookworm "$scratch/base.tar" - \
    <"${APT_SOURCES:-/etc/apt/sources.list.d/debian.sources}"
  create scratch
  buildah add --quiet "$container" "$scratch/base.tar" /
  buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
  buildah commit --quiet "$container" "$BASE"
}

# Runs a command as the image's user, with the volumes that deploy/compose.yaml gives it.
inside() {
  buildah run --volume "$scratch/data:/var/lib/driftless" --volume "$scratch/work:/work" \
    --volume "$scratch/credentials:/etc/driftless/credentials" "$container" -- "$@"
}

# The container shares this machine's network, so the server takes free ports on loopback.
# Sets `address`.
start_server() {
  local log=$scratch/server.log port
  : >"$log"
  # shellcheck disable=SC2016  # For the shell inside.
  inside sh -c 'echo $$ >/work/pid && exec "$@"' - driftless-server \
    --config /etc/driftless/driftless.toml --listen 127.0.0.1:0 --http 127.0.0.1:0 2>>"$log" &
  server=$!
  for _ in {1..600}; do
    address=$(sed -n 's/.*"event":"listening".*"grpc":"\([^"]*\)".*/\1/p' "$log")
    if [[ -n $address ]]; then
      port=$(sed -n 's/.*"event":"listening".*"http":"[^"]*:\([0-9]*\)".*/\1/p' "$log")
      inside env HEALTH_PORT="$port" driftless-health
      return
    fi
    kill -0 "$server" 2>/dev/null || break
    sleep 0.1
  done
  cat "$log" >&2
  return 1
}

# buildah does not pass signals on, but a chroot shares this machine's process ids.
stop_server() {
  local pid
  pid=$(<"$scratch/work/pid")
  rm "$scratch/work/pid"
  kill -0 "$server" && kill "$pid" && wait "$server"
}

client() {
  inside env DRIFTLESS_TOKEN="$(<"$scratch/credentials/admin.token")" \
    DRIFTLESS_TLS_CA=/etc/driftless/credentials/cert.pem driftless "$@" --server "$address"
}

if [[ -z ${BASE:-} ]]; then
  BASE=localhost/driftless-base
  heading "Making $BASE"
  buildah inspect --type image "$BASE" &>/dev/null || make_base
fi

heading "Building $image"
buildah build --build-arg BASE="$BASE" --build-arg JOBS="${JOBS:-$(nproc)}" --tag "$image" .

heading "Replaying a simulated fleet, with TLS and a token"
create "$image"
install -d -o 10001 -g 10001 "$scratch"/{credentials,data,work}
[[ $(inside id -u) == 10001 ]]
inside /usr/share/driftless/credentials.sh /etc/driftless/credentials
inside driftless simulate town --out /work/town
recordings=("$scratch"/work/town/recordings/*)
start_server
client replay "${recordings[@]/#"$scratch"/}" --map town --out /work/results
inside driftless evaluate /work/results --truth /work/town/truth
client sessions list town >"$scratch/before"

heading "Restarting on the same volume"
stop_server
start_server
client sessions list town | tee "$scratch/after"
diff "$scratch/before" "$scratch/after"
stop_server

heading "$image works"
