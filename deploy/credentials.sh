#!/usr/bin/env bash
# Fills a folder with what a first server needs: a self-signed certificate for localhost and the
# given names or addresses, and tokens for an admin and for Prometheus. What is there is kept.
set -euo pipefail

if (($# == 0)) || [[ $1 == -* ]]; then
  echo "Usage: $0 FOLDER [HOST...]" >&2
  exit 2
fi
mkdir -p "$1"
cd "$1"
shift
umask 077

if [[ ! -e cert.pem ]]; then
  names=DNS:localhost,IP:127.0.0.1
  for host in "$@"; do
    if [[ $host =~ ^[0-9.]+$ || $host == *:* ]]; then names+=,IP:$host; else names+=,DNS:$host; fi
  done
  openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 825 \
    -subj /CN=driftless -addext "subjectAltName=$names" -keyout key.pem -out cert.pem
  chmod 644 cert.pem
fi

# make_token NAME ROLE MODE
make_token() {
  [[ ! -s $1.token ]] || return 0
  driftless tokens create "$1" --role "$2" --file tokens.json >"$1.token"
  chmod "$3" "$1.token"
}
make_token admin admin 600
# Prometheus reads its token as a member of the folder's group.
make_token prometheus viewer 640
