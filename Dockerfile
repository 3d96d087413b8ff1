FROM rust:1.95-slim-bookworm AS build
# TLS needs pkg-config and libssl-dev. The rest is for the Kafka client, which is built from C.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends \
        g++ libcurl4-openssl-dev libssl-dev make pkg-config zlib1g-dev \
    && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY . .
RUN --mount=type=cache,target=/usr/local/cargo/registry \
    --mount=type=cache,target=/src/target \
    cargo build --profile dist --locked --features kafka,sqs --bin pushcart \
    && cp target/dist/pushcart /usr/local/bin/

FROM debian:bookworm-slim
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates libssl3 zlib1g \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin pushcart
COPY --from=build /usr/local/bin/pushcart /usr/local/bin/
COPY LICENSE-APACHE LICENSE-MIT /usr/share/doc/pushcart/
# By number, so that Kubernetes can see that it is not root.
USER 10001:10001
# The image holds no PostgreSQL: set PUSHCART_DATABASE_URL, PUSHCART_ADMIN__PASSWORD and PUSHCART_ENCRYPTION_KEYS.
ENV PUSHCART_LISTEN=0.0.0.0:8081 PUSHCART_LOG__FORMAT=json
EXPOSE 8081
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["pushcart", "health"]
ENTRYPOINT ["pushcart"]
CMD ["serve"]
