#!/usr/bin/env bash
# isolated.sh COMMAND...: runs it in a new network namespace, where DDS can reach only loopback.
set -euo pipefail

flags=(--net)
((EUID == 0)) || flags+=(--map-root-user)
PATH=$PATH:/sbin exec unshare "${flags[@]}" sh -c 'ip link set lo up && exec "$@"' sh "$@"
