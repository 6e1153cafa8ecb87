#!/bin/sh
# Sets up one node of the compose demo in its own volume, and then runs the rest of its arguments.
# Usage: eva-demo-node cs|alice|bob|client COMMAND...
set -eu
role=$1
shift

if [ ! -e ready ]; then
    "eva-$role" init >/dev/null 2>&1
    sed -i \
        -e 's|^listen = "127.0.0.1|listen = "0.0.0.0|' \
        -e 's|127.0.0.1:7100|cs:7100|; s|127.0.0.1:7101|alice:7101|; s|127.0.0.1:7102|bob:7102|' \
        -e 's|^fingerprint_file = "|&../fingerprints/|' "$role.toml"
    printf '\n[limits]\ntimeout_seconds = 5\nconnect_seconds = 30\n' >>"$role.toml"
    case $role in alice | bob)
        # The data is public, and the demo may be run again and again.
        sed -i -E 's/^(max_models|max_scoring_models) = .*/\1 = 100000/' "$role.toml"
        eva-client demo --write-data all
        mv "all/$role"-*.csv .
        rm -r all
        ;;
    esac
    : >ready
fi

# Organisations hand each other their fingerprints. Here a shared volume does that.
cp "$role.fingerprint" "../fingerprints/$role.new"
mv "../fingerprints/$role.new" "../fingerprints/$role.fingerprint"
for other in cs alice bob client; do
    until [ -e "../fingerprints/$other.fingerprint" ]; do sleep 0.2; done
done
exec "$@"
