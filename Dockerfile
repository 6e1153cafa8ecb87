ARG BUILD_IMAGE=rust:1-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN cargo build --release --locked \
    && mkdir -p /out/bin /out/data/node /out/data/cards \
    && for node in cs alice bob client; do cp "target/release/eva-$node" /out/bin; done \
    && cp docker/demo-node.sh /out/bin/eva-demo-node \
    && rm -r target

FROM ${RUNTIME_IMAGE}
COPY --from=build /out/bin /usr/local/bin
# A new volume takes its owner from the folder that it is mounted on.
COPY --from=build --chown=10001:10001 /out/data /data
USER 10001:10001
WORKDIR /data/node
CMD ["eva-client", "demo"]
