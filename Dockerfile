# Debian 12, or an image made from it.
ARG BASE=docker.io/library/debian:bookworm-slim

FROM ${BASE} AS build
ENV LANG=C.UTF-8
WORKDIR /src
COPY scripts/install.sh scripts/packages.txt scripts/
RUN scripts/install.sh build && scripts/install.sh package
COPY . .
# Compilers at once. Each may take 2 GB.
ARG JOBS=2
RUN --mount=type=cache,id=driftless-ccache,target=/ccache \
    export CCACHE_DIR=/ccache && \
    cmake -S . -B build -G Ninja -DCMAKE_UNITY_BUILD=ON -DDRIFTLESS_TESTS=OFF && \
    cmake --build build --parallel "${JOBS}" && \
    cd build && cpack && mv driftless_*.deb /driftless.deb

FROM ${BASE}
COPY --from=build /driftless.deb /tmp/
# The account has a fixed number, so that a volume keeps its owner from one image to the next.
RUN groupadd --gid 10001 driftless && \
    useradd --uid 10001 --gid 10001 --home-dir /var/lib/driftless --shell /usr/sbin/nologin driftless && \
    install -d -m 750 -o driftless -g driftless /var/lib/driftless && \
    apt-get update -qq && \
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends /tmp/driftless.deb curl && \
    apt-get clean && rm -rf /tmp/driftless.deb /var/lib/apt/lists/*
COPY deploy/container/driftless.toml /etc/driftless/
COPY deploy/container/health.sh /usr/local/bin/driftless-health

USER 10001:10001
WORKDIR /var/lib/driftless
VOLUME /var/lib/driftless
EXPOSE 7420 7421
HEALTHCHECK --interval=10s --timeout=5s --start-period=2m CMD ["driftless-health"]
ENTRYPOINT ["driftless-server"]
CMD ["--config", "/etc/driftless/driftless.toml"]
