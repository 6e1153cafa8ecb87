#!/usr/bin/env bash
# Runs the compose demo with its faults, and the deployment guide, with direct links and with the relay.
# Usage: deployments.sh [IMAGE]
#
# With no image it builds the Dockerfile. If EVA_BIN names a folder of programs, it packs those instead,
# which saves compiling them again.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

own=eva-test-$$
image=${1:-$own}
clean_up() {
    # The build stage's layers have no name, but descend from this run's base image.
    docker images --quiet --filter "dangling=true" --filter "label=stand-in=$own" | xargs -r docker rmi >/dev/null || true
    docker rmi "$own" "$own-build" "$own-runtime" >/dev/null 2>&1 || true
}
trap clean_up EXIT

pack() {
    local context
    context=$(mktemp -d)
    mkdir -p "$context"/{bin,data/node,data/cards}
    cp "$EVA_BIN"/eva-{cs,alice,bob,client} "$context/bin"
    cp docker/demo-node.sh "$context/bin/eva-demo-node"
    # The Dockerfile's own last stage, with these files in place of the build's.
    sed -n "/^FROM .*RUNTIME_IMAGE/,\$ { s|^FROM .*|FROM $own-runtime|; s|--from=build ||; s|/out/||; p }" Dockerfile >"$context/Dockerfile"
    docker build --quiet --tag "$own" "$context"
    rm -r "$context"
}

if (($# == 0)) && [[ -n ${EVA_BIN:-} ]]; then
    COMPOSE_PROJECT_NAME=$own .ci/stand-in-images.sh '' "$own-runtime"
    pack
elif (($# == 0)); then
    export COMPOSE_PROJECT_NAME=$own EVA_IMAGE=$own BUILD_IMAGE=$own-build RUNTIME_IMAGE=$own-runtime
    .ci/stand-in-images.sh "$BUILD_IMAGE" "$RUNTIME_IMAGE"
    if command -v docker-compose >/dev/null; then docker-compose build cs; else docker compose build cs; fi
fi

for mode in direct relay; do
    .ci/guide.sh "$image" $mode
    .ci/compose.sh "$image" $mode
done
echo "The container tests passed."
