#!/bin/sh
# Installs the programs and their systemd units, and makes the user `eva` and its folder.
# Usage, as root: install.sh [FOLDER_OF_THE_PROGRAMS]. It starts nothing, and can be run again to
# upgrade. DESTDIR names another root to install the files under, and then no user is made.
set -eu
here=$(dirname "$0")
programs=${1:-$here/../bin}
root=${DESTDIR:-}

for role in cs alice bob client; do
    if [ ! -x "$programs/eva-$role" ]; then
        echo "error: there is no eva-$role in $programs. Name the folder that holds the programs." >&2
        exit 2
    fi
done
install -D -t "$root/usr/local/bin" "$programs/eva-cs" "$programs/eva-alice" "$programs/eva-bob" "$programs/eva-client"
install -D -m 644 -t "$root/etc/systemd/system" "$here"/systemd/eva-*.service
[ -z "$root" ] || exit 0

id eva >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/eva --shell /usr/sbin/nologin eva
[ -d /var/lib/eva ] || install -d -o eva -g eva -m 700 /var/lib/eva
[ ! -d /run/systemd/system ] || systemctl daemon-reload
