#!/bin/sh
# Sets up one node of the compose demo in its own volume, and then runs the rest of its arguments.
# Usage: eva-demo-node cs|alice|bob|client COMMAND...
set -eu
role=$1
shift
# Organisations send each other their cards. Here a shared volume does that.
cards=../cards

set_up() {
    rm -f "$role.toml"
    if [ "$role" = client ]; then eva-client init; else "eva-$role" init --address "${EVA_ADDRESS:-$role}"; fi
    printf '\n[limits]\ntimeout_seconds = 5\nconnect_seconds = 15\n' >>"$role.toml"
    case $role in
    alice) offer --label malignant --columns mean_texture,texture_error ;;
    bob) offer --columns mean_radius,perimeter_error ;;
    esac
}

# The demo's rows are public, and it may be run again and again.
offer() {
    printf '\n[policy]\nmax_models = 100000\nmax_scoring_models = 100000\nmax_repeats_per_day = 100000\n' >>"$role.toml"
    eva-client demo --write-data all
    mv "all/$role"-*.csv .
    rm -r all
    for name in train test; do
        "eva-$role" add-data $name "$role-$name.csv" --id id --set share_scored_labels=true "$@"
    done
}

# Says nothing unless the command fails.
quietly() {
    output=$("$@" 2>&1) || { echo "$output" >&2 && return 1; }
}

trust() {
    if [ ! -e "$cards/$1.card" ]; then
        echo "Waiting for the card of $1, which comes when that container starts." >&2
        until [ -e "$cards/$1.card" ]; do sleep 0.2; done
    fi
    quietly "eva-$role" trust "$cards/$1.card" --yes --replace
}

admit_client() {
    trust client
    [ "$role" = cs ] || quietly "eva-$role" grant analyst --allow fit,evaluate,receive-model,delete-model,serve --datasets train,test
}

is_new=false
if [ ! -e set-up ]; then
    set_up >/dev/null
    : >set-up
    is_new=true
fi
cp "$role.card" "$cards/$role.new"
mv "$cards/$role.new" "$cards/$role.card"
for other in cs alice bob; do
    [ $other = "$role" ] || trust $other
done

if [ "$role" = client ]; then
    # The services take a moment to admit a new client.
    tries=0
    while $is_new && [ $((tries += 1)) -le 20 ] && ! eva-client status >/dev/null 2>&1; do sleep 0.5; done
elif [ -e $cards/client.card ]; then
    admit_client
else
    # The service starts without a client, and reloads when there is one. A signal that comes before
    # it has read its config is not needed.
    trap '' HUP
    (admit_client && kill -HUP $$) &
fi
exec "$@"
