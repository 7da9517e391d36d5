#!/usr/bin/env bash
# Regenerates the Python, Go and Node stubs and the API reference from the protos.
# With --check it changes nothing, and fails if any of them is out of date.
set -euo pipefail
cd "$(dirname "$0")/.."

if (($# > 1)) || [[ ${1:---check} != --check ]]; then
  echo "Usage: $0 [--check]" >&2
  exit 2
fi
scripts/install.sh generate
scripts/install_npm.sh

python=client/python/driftless/v1
go=client/examples/go/driftlessv1
node=client/examples/node/generated
reference=docs/api-reference.md
out=$(mktemp -d)
trap 'rm -rf "$out"' EXIT
mkdir -p "$out"/{"$python","$go","$node",docs}

protos=(proto/driftless/v1/*.proto)
services=(proto/driftless/v1/{localization,maps}.proto)
# A vehicle needs only these, so the examples leave the operators' calls out.
vehicle=(proto/driftless/v1/{drift,geometry,measurement,localization}.proto)

protoc -I proto --python_out="$out/client/python" --pyi_out="$out/client/python" "${protos[@]}"
protoc -I proto --plugin=protoc-gen-grpc="$(command -v grpc_python_plugin)" \
  --grpc_out="$out/client/python" --mypy_grpc_out="quiet:$out/client/python" "${services[@]}"
cp "$python/__init__.py" "$out/$python"

go_options=module=driftless.example/vehicle
for proto in "${vehicle[@]}"; do
  go_options+=",M${proto#proto/}=driftless.example/vehicle/driftlessv1"
done
protoc -I proto --go_out="$go_options:$out/${go%/*}" --go-grpc_out="$go_options:$out/${go%/*}" \
  "${vehicle[@]}"

protoc -I proto --plugin=node_modules/.bin/protoc-gen-es \
  --es_out="target=js+dts,import_extension=js:$out/$node" "${vehicle[@]}"

protoc -I proto --include_source_info --descriptor_set_out=/dev/stdout "${protos[@]}" |
  /usr/bin/python3 scripts/api_reference.py >"$out/$reference"

stale=0
for path in "$python" "$go" "$node" "$reference"; do
  diff --recursive --brief --exclude=__pycache__ "$path" "$out/$path" >/dev/null 2>&1 && continue
  if (($#)); then
    echo "$path is out of date: run scripts/generate.sh" >&2
    stale=1
  else
    rm -rf "$path"
    mkdir -p "${path%/*}"
    cp -r "$out/$path" "$path"
    echo "Wrote $path"
  fi
done
exit "$stale"
