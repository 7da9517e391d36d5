#!/usr/bin/env bash
# install_test.sh BUILD: installs that build elsewhere, and uses it as a new user would.
set -euo pipefail
here=$(realpath "$(dirname "$0")")
build=$(realpath "$1")
scratch=$(mktemp -d)
server=
trap '[[ -z $server ]] || { kill "$server" && wait "$server"; } || true; rm -rf "$scratch"' EXIT
cd "$scratch"

cmake --install "$build" --prefix "$scratch/staged" >/dev/null
# Nothing installed may depend on where it was put.
mv staged prefix
PATH=$scratch/prefix/bin:$PATH
driftless-ros2 --help | grep -- --ros-args
ls prefix/share/driftless/ros2/{driftless.yaml,localization_launch.py}

client_only=(-G Ninja --no-warn-unused-cli --log-level=WARNING
  -DCMAKE_DISABLE_FIND_PACKAGE_{Ceres,Eigen3,GDAL}"=ON")
cmake -S "$here" -B found "${client_only[@]}" -DCMAKE_PREFIX_PATH="$scratch/prefix"
cmake --build found
# Only configured, since it would compile the stubs again.
cmake -S "$here" -B fetched "${client_only[@]}" -DDRIFTLESS_GIT=unused \
  -DFETCHCONTENT_SOURCE_DIR_DRIFTLESS="$here/../.."

# Sets `address`.
start_server() {
  : >log
  driftless-server --config sample.toml --data data --listen 127.0.0.1:0 --http '' 2>>log &
  server=$!
  until address=$(grep -oP '"event":"listening".*"grpc":"\K[^"]+' log); do
    kill -0 "$server" || { cat log && exit 1; }
    sleep 0.1
  done
}

cp prefix/share/driftless/driftless.toml sample.toml
start_server
found/vehicle "$address" | diff - <(printf 'x = %s\n' 0 1 2)
found/control_loop "$address" | diff - <(echo 'x = 2')
kill "$server" && wait "$server"

# Every key that the sample suggests for a fleet's server, with the credentials that it points to.
prefix/share/driftless/credentials.sh credentials
sed -i -E -e '/tls-client-ca/d; /^# follow/d; s/^# ([a-z-]+ = )/\1/' -e "s#/etc/driftless#$scratch#" sample.toml
start_server
list=(driftless maps list --server "$address" --tls-ca credentials/cert.pem)
DRIFTLESS_TOKEN=$(<credentials/admin.token) "${list[@]}" | grep depot
if "${list[@]}"; then
  echo "The server answered without a token" >&2
  exit 1
fi
