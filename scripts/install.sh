#!/usr/bin/env bash
# Installs the packages that a step of packages.txt needs and this machine lacks.
set -euo pipefail
cd "$(dirname "$0")"

step=${1:-build}
if ! command -v apt-get >/dev/null; then
  echo "No apt-get here: install the equivalents of scripts/packages.txt yourself." >&2
  exit 0
fi

missing=()
while read -r package; do
  [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
    missing+=("$package")
done < <(awk -v step="$step" '$1 == step { for (i = 2; i <= NF; i++) print $i }' packages.txt)
((${#missing[@]})) || exit 0

as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
echo "Installing ${missing[*]}"
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
