ARG BASE=debian:bookworm-slim

FROM ${BASE} AS build
COPY scripts/build-packages.txt /tmp/
RUN apt-get update && xargs -a /tmp/build-packages.txt apt-get install -y --no-install-recommends
COPY . /source
RUN cmake -S /source -B /build -G Ninja -DPARTITA_TESTS=OFF \
 && cmake --build /build --parallel "$(nproc)" \
 && cmake --install /build --component runtime --prefix /out --strip

FROM ${BASE}
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates coinor-libcbc3 \
      libcpp-httplib0.11 libcsv3 libgrpc++1.51 liblemon1.3.1 libpq5 libprometheus-cpp-pull1.0 \
      libpugixml1v5 libspdlog1.10 libsqlite3-0 libutf8proc2 libzip4 \
 && apt-get clean && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 10001 --no-create-home --home-dir /data partita \
 && install -d -o partita -g partita /data
COPY --from=build /out/bin/ /usr/local/bin/

USER 10001:10001
WORKDIR /data
VOLUME /data
# On this address the server needs an admin key and TLS, or PARTITA_ALLOW_INSECURE=true.
ENV PARTITA_LISTEN=0.0.0.0:50051 PARTITA_HEALTH_LISTEN=127.0.0.1:50052 PARTITA_DB=/data/partita.db
EXPOSE 50051
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["partita", "health", "--server", "127.0.0.1:50052", "--timeout", "3s"]
ENTRYPOINT ["partita-server"]
