#!/bin/sh
# Succeeds if the server in this container is ready, with TLS or without. The certificate is not
# checked: nothing secret is sent, and it need not name the loopback address.
probe() {
  curl --fail --silent --insecure --noproxy '*' --max-time 2 \
    "$1://127.0.0.1:${HEALTH_PORT:-7421}/healthz"
}
probe https || probe http || exit 1
