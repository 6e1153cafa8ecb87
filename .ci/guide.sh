#!/usr/bin/env bash
# Runs the commands of docs/deployment.md as they stand, with a container for each host.
# Usage: guide.sh IMAGE direct|relay
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
image=$1 mode=$2 run=eva-guide-$2-$$
hosts=(cs alice bob client)
work=$(mktemp -d)

clean_up() {
    docker rm --force "${hosts[@]/#/$run-}" >/dev/null 2>&1 || true
    docker network rm "${hosts[@]/#/$run-}" >/dev/null 2>&1 || true
    rm -rf "$work"
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*" >&2
    for host in cs alice bob; do docker exec "$run-$host" cat /tmp/log >&2 || true; done
    exit 1
}

# Prints "SECTION|HOST|COMMAND" for each command under a comment that names a host.
commands() {
    awk '/^## / { section = substr($0, 4) }
        /^```/ { host = ""; in_code = /^```sh/; next }
        !in_code { next }
        /^# Alice/ { host = "alice" } /^# Bob/ { host = "bob" }
        /^# The CS/ { host = "cs" } /^# The analyst/ { host = "client" }
        host && !/^#/ { print section "|" host "|" $0 }' docs/deployment.md
}

# A container has no sudo or systemd. These stand in, and run what the host's real unit says.
stand_ins=$(
    cat <<'END'
sudo() { [ "$1" != -u ] || shift 2; "$@"; }
unit() { printf '%s\n' "$UNIT" | sed -n "s/^$1=//p"; }
systemctl() {
    case $* in
    "enable --now eva-$ROLE")
        sh -ec "$(unit ExecStartPre)"
        $(unit ExecStart) </dev/null >/tmp/log 2>&1 &
        echo $! >/tmp/pid
        ;;
    "reload eva-$ROLE")
        before=$(sed -n '/"reloaded"/=' /tmp/log)
        MAINPID=$(cat /tmp/pid) sh -ec "$(unit ExecReload)"
        for _ in 1 2 3 4 5 6 7 8 9 10; do [ "$(sed -n '/"reloaded"/=' /tmp/log)" = "$before" ] && sleep 0.5 || return 0; done
        return 1
        ;;
    *) echo "no unit for: systemctl $*" >&2 && return 1 ;;
    esac
}
END
)

on() { docker exec --interactive "$run-$1" sh -ec "$stand_ins"$'\n'"$2"; }

# What the organisations do by e-mail.
send_card() {
    on "$1" "cat $1.card" </dev/null >"$work/card"
    for other in "${hosts[@]}"; do
        [[ $other == "$1" ]] || on "$other" "cat >/srv/eva/cards/$1.card" <"$work/card"
    done
}

docker network create --internal "$run-cs" >/dev/null
for host in "${hosts[@]}"; do
    network=$run-cs unit=packaging/systemd/eva-$host.service
    if [[ $mode == relay && $host != cs ]]; then
        network=$run-$host
        docker network create --internal "$network" >/dev/null
        docker network connect --alias cs.example.org "$network" "$run-cs"
    fi
    docker run --detach --name "$run-$host" --network "$network" --network-alias "$host.example.org" \
        --read-only --cap-drop ALL --tmpfs /tmp:uid=10001 --tmpfs /var/lib/eva:uid=10001 --tmpfs /srv/eva:uid=10001 \
        --workdir /var/lib/eva --env "ROLE=$host" --env "UNIT=$([[ ! -e $unit ]] || cat "$unit")" \
        "$image" sleep 3600 >/dev/null
    on "$host" 'mkdir /srv/eva/cards' </dev/null
    for file in patients.csv members.csv plan.toml; do on "$host" "cat >/srv/eva/$file" <"examples/statins/$file"; done
done

commands >"$work/commands"
while IFS='|' read -r _ host command; do
    [[ $mode == direct ]] || command=${command/--address [ab]*.example.org/--address relay}
    echo "$host: $command"
    on "$host" "$command" <<<yes >"$work/output" 2>&1 || fail "$(<"$work/output")"
    [[ $command != *" init"* ]] || send_card "$host"
done <"$work/commands"

steps=$(grep -c '^Set up|' "$work/commands")
((steps == 15)) || fail "the guide promises 15 commands, and has $steps"
[[ $(on client 'cat study.html' </dev/null) == *'0.794 (0.626 to 1.01)'* ]] || fail "the odds ratios are not the guide's"
scores=$(on client 'cat scores.csv' </dev/null | awk -F, 'NR > 1 && $NF > 0 && $NF <= 1' | wc -l)
((scores == 2214)) || fail "2214 rows were to be scored, and $scores were"
[[ $(on client 'eva-client datasets --json' </dev/null) == *'"join":"hidden"'*'"join":"hidden"'* ]] || fail "the join is not hidden"
[[ $(on client 'eva-client status --json' </dev/null) == *"\"relayed\":$([[ $mode == relay ]] && echo true || echo false)"* ]] ||
    fail "the links are not $mode"
echo "The guide's commands passed ($mode)."
