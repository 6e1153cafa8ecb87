#!/usr/bin/env bash
# Runs the compose demo, and then kills each node and cuts links in the middle of a fit.
# Usage: compose.sh IMAGE direct|relay
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
mode=$2 project=eva-$2-$$
export EVA_IMAGE=$1 COMPOSE_PROJECT_NAME=$project COMPOSE_FILE=docker-compose.yml
[[ $mode == direct ]] || COMPOSE_FILE+=:docker/relay.yml

compose() { if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi; }
fitter=''
clean_up() {
    [[ -z $fitter ]] || docker rm --force "$fitter" >/dev/null 2>&1 || true
    compose --profile scoring down --volumes --timeout 5 || true
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    [[ -z $fitter ]] || docker logs "$fitter" >&2 || true
    compose logs --tail 20 >&2
    exit 1
}

eventually() {
    for _ in $(seq 300); do
        if "$@"; then return; fi
        sleep 0.2
    done
    fail "it never held that: $*"
}

container() { compose ps -q "$1"; }
logged() { docker logs "$1" 2>&1 | grep -cE "$2" || true; }
logged_more() { (($(logged "$1" "$2") > $3)); }
has_exited() { [[ $(docker inspect -f '{{.State.Status}}' "$1") == exited ]]; }
is_healthy() { [[ $(docker inspect -f '{{.State.Health.Status}}' "$1") == healthy ]]; }
# Docker's own name server listens in every container, on 127.0.0.11.
listens() { docker exec "$1" cat /proc/net/tcp /proc/net/tcp6 | awk '$4 == "0A" && $2 !~ /^0B00007F/ { found = 1 } END { exit !found }'; }
as_client() { compose run --rm -T --no-deps client eva-client "$@" --config client.toml; }

# The services must come up with no client in sight, and take it in when it comes.
compose up --no-build -d cs alice bob
for node in cs alice bob; do eventually is_healthy "$(container $node)"; done
compose up --no-build --exit-code-from client
(($(logged "$(container client)" '^Verified \(private suite\)') == 2)) || fail "the demo printed no verified result"

# From here on a fit takes long enough to be interrupted.
EVA_LATENCY_MS=100 compose up --no-build -d cs alice bob
cs=$(container cs) alice=$(container alice) bob=$(container bob)
for node in "$cs" "$alice" "$bob"; do eventually is_healthy "$node"; done
[[ $(docker inspect -f '{{.Config.User}}' "$alice") == 10001:10001 ]] || fail "Alice runs as root"
visible=$(docker exec "$alice" ls -R /data | grep -E '\.(key|csv)$' | xargs)
[[ $visible == "alice-test.csv alice-train.csv alice.key hash.key" ]] || fail "Alice sees $visible"
(($(as_client datasets --json | grep -o '"join":"hidden"' | wc -l) == 4)) || fail "the demo's join is not hidden"
listens "$cs" || fail "the CS's port is not seen"
if [[ $mode == relay ]] && { listens "$alice" || listens "$bob"; }; then fail "an owner takes inbound connections"; fi

# Runs the command during a fit. The job must end at the client, with a message that matches the
# cause, and at each owner that is still there.
interrupt() {
    local cause=$1 dealt owner
    local -A failed
    shift
    echo "Interrupting a fit: $*"
    dealt=$(logged "$cs" dealing)
    for owner in "$alice" "$bob"; do failed[$owner]=$(logged "$owner" ' failed '); done
    fitter=$(compose run -d --no-deps client eva-client fit --config client.toml --alice train --bob train \
        --id id --label malignant --model cut-short)
    eventually logged_more "$cs" dealing "$dealt"
    "$@" >/dev/null
    eventually has_exited "$fitter"
    if [[ -n $cause ]]; then
        [[ $(docker inspect -f '{{.State.ExitCode}}' "$fitter") == 4 ]] || fail "the exit code is not 4"
        docker logs "$fitter" 2>&1 | grep -E "$cause" || fail "the client did not say: $cause"
    fi
    for owner in "$alice" "$bob"; do
        has_exited "$owner" || eventually logged_more "$owner" ' failed ' "${failed[$owner]}"
    done
    docker rm "$fitter" >/dev/null
}

next_job_succeeds() {
    docker start "$cs" "$alice" "$bob" >/dev/null
    for owner in "$alice" "$bob"; do
        [[ $(docker exec "$owner" sh -c 'ls ./*-state/models') == model.json ]] || fail "a partial model was left"
    done
    as_client evaluate --alice test --bob test | grep '^Verified' || fail "the next job failed"
}

kill_client() { docker kill "$fitter"; }
cut_client() { docker network disconnect "${project}_client" "$fitter"; }

cut_owner() {
    local name=$1 node=$2 network=${project}_default
    [[ $mode == direct ]] || network=${project}_${name,,}
    interrupt "lost $name" docker network disconnect "$network" "$node"
    docker network connect --alias "${name,,}" "$network" "$node"
    next_job_succeeds
}

interrupt "lost the CS" docker kill "$cs"
next_job_succeeds
interrupt "lost Alice" docker kill "$alice"
next_job_succeeds
interrupt "lost Bob" docker kill "$bob"
next_job_succeeds
interrupt '' kill_client
next_job_succeeds
cut_owner Bob "$bob"
if [[ $mode == relay ]]; then
    cut_owner Alice "$alice"
    interrupt "the client lost the CS" cut_client
    next_job_succeeds
fi

# The manual's own call, at whichever port is free.
scores() { sh -c "$call" 2>/dev/null | grep "$1"; }
EVA_LATENCY_MS=100 EVA_PORT='' compose up --no-build -d scoring
address=$(docker port "$(container scoring)" 8080)
call=$(grep -A1 '^curl .*only-for-the-demo' docs/scoring.md | sed "s/127.0.0.1:8080/$address/")
eventually scores '"status":"ok"'
docker kill "$bob" >/dev/null
eventually scores '"kind":"lost"'
docker start "$bob" >/dev/null
eventually scores '"status":"ok"'
echo "The compose tests passed ($mode)."
