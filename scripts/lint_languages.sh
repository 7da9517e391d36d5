#!/usr/bin/env bash
# Lints the Python, Go and JavaScript, and checks the types of all but the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

scripts/install.sh lint
scripts/install.sh go
scripts/install_npm.sh

git ls-files -z '*.py' | xargs -0 /usr/bin/python3 -m flake8
git ls-files -z '*.py' ':!tests' ':!client/python/driftless/v1' | xargs -0 /usr/bin/python3 -m mypy
# The package must run on ROS Noetic's Python.
/usr/bin/python3 -m mypy --python-version 3.8 client/python/driftless

if git ls-files -z '*.go' | xargs -0 gofmt -d | grep ''; then exit 1; fi
client/examples/go/debian_go.sh vet .

git ls-files -z '*.js' '*.mjs' | xargs -0 node_modules/.bin/eslint --max-warnings 0 --no-warn-ignored
node_modules/.bin/tsc

if git grep -n '"resolved"' -- '*package-lock.json'; then
  echo "A lock file must not name a registry: see .npmrc" >&2
  exit 1
fi
