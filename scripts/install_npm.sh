#!/usr/bin/env bash
# Installs the locked npm packages of the tools and of the Node example, unless they are there.
set -euo pipefail
cd "$(dirname "$0")/.."

# Debian's npm conflicts with a Node.js from elsewhere, which brings its own.
command -v npm >/dev/null || scripts/install.sh node
for folder in . client/examples/node; do
  installed=$folder/node_modules/.installed-lock.json
  cmp -s "$folder/package-lock.json" "$installed" && continue
  (cd "$folder" && npm ci --ignore-scripts --no-audit --no-fund --loglevel=error)
  cp "$folder/package-lock.json" "$installed"
done
