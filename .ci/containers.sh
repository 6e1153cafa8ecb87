#!/usr/bin/env bash
# Runs the compose demo, and then kills each node and cuts a link in the middle of a training.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

project=eva-test-$$
export COMPOSE_PROJECT_NAME=$project EVA_IMAGE=$project BUILD_IMAGE=$project-build RUNTIME_IMAGE=$project-runtime
compose() { if command -v docker-compose >/dev/null; then docker-compose "$@"; else docker compose "$@"; fi; }
trainer=''
clean_up() {
    [[ -z $trainer ]] || docker rm --force "$trainer" >/dev/null 2>&1 || true
    compose down --volumes --timeout 5 || true
    # The build stage's layers have no name, but descend from this run's base image.
    docker images --quiet --filter "dangling=true" --filter "label=stand-in=$project" | xargs -r docker rmi >/dev/null || true
    docker rmi "$EVA_IMAGE" "$BUILD_IMAGE" "$RUNTIME_IMAGE" >/dev/null || true
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    compose logs --tail 20 >&2
    exit 1
}

eventually() {
    for _ in $(seq 150); do
        if "$@"; then return; fi
        sleep 0.2
    done
    fail "it never held that: $*"
}

container() { compose ps -q "$1"; }
logged() { docker logs "$1" 2>&1 | grep -c "$2" || true; }
logged_more() { (($(logged "$1" "$2") > $3)); }
has_exited() { [[ $(docker inspect -f '{{.State.Status}}' "$1") == exited ]]; }
is_healthy() { [[ $(docker inspect -f '{{.State.Health.Status}}' "$1") == healthy ]]; }
train=(eva-client train --config client.toml --alice train --bob train --id id --label malignant)

.ci/stand-in-images.sh "$BUILD_IMAGE" "$RUNTIME_IMAGE"
compose up --exit-code-from client
(($(logged "$(container client)" '^Verified (private suite)') == 2)) || fail "the demo printed no verified result"

compose up -d cs alice bob
cs=$(container cs) alice=$(container alice) bob=$(container bob)
for node in "$cs" "$alice" "$bob"; do eventually is_healthy "$node"; done
[[ $(docker inspect -f '{{.Config.User}}' "$alice") == 10001:10001 ]] || fail "Alice runs as root"
visible=$(docker exec "$alice" ls -R /data | grep -E '\.(key|csv)$' | xargs)
[[ $visible == "alice-test.csv alice-train.csv alice.key" ]] || fail "Alice sees $visible"

# A fit is over too soon to be interrupted, so the owners allow a long training and a short one.
for role in alice bob; do
    owner=$(container "$role")
    docker exec "$owner" "eva-$role" grant analyst --allow train
    printf '[[schedules]]\nepochs = 50000\nlearning_rate = 0.01\n[[schedules]]\nepochs = 2\n' |
        docker exec -i "$owner" tee -a "$role.toml" >/dev/null
    docker kill --signal HUP "$owner" >/dev/null
    eventually logged_more "$owner" reloaded 0
done

# Runs the command during a long training, and checks that the job ends and leaves no model.
interrupt() {
    local name=$1 dealt failed
    shift
    dealt=$(logged "$cs" dealing) failed=$(logged "$alice" failed)
    trainer=$(compose run -d --no-deps client "${train[@]}" --model cut-short --epochs 50000 --learning-rate 0.01)
    eventually logged_more "$cs" dealing "$dealt"
    "$@" >/dev/null
    eventually has_exited "$trainer"
    if [[ $name == "the client" ]]; then
        eventually logged_more "$alice" failed "$failed"
    else
        [[ $(docker inspect -f '{{.State.ExitCode}}' "$trainer") == 4 ]] || fail "losing $name did not give exit code 4"
        logged_more "$trainer" "$name" 0 || fail "the client did not name $name"
    fi
    docker rm "$trainer" >/dev/null
}

next_job_succeeds() {
    docker start "$cs" "$alice" "$bob" >/dev/null
    for owner in "$alice" "$bob"; do
        [[ $(docker exec "$owner" sh -c 'ls ./*-state/models') == model.json ]] || fail "a partial model was left"
    done
    compose run --rm -T --no-deps client "${train[@]}" --epochs 2 --replace | tail -n 2
}

kill_client() { docker kill "$trainer"; }

interrupt "the CS" docker kill "$cs"
next_job_succeeds
interrupt Alice docker kill "$alice"
next_job_succeeds
interrupt Bob docker kill "$bob"
next_job_succeeds
interrupt "the client" kill_client
next_job_succeeds
interrupt Bob docker network disconnect "${project}_default" "$bob"
docker network connect --alias bob "${project}_default" "$bob"
next_job_succeeds
echo "The container tests passed."
