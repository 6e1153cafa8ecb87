#!/bin/sh
# Installs the programs and their systemd units, and makes the users `eva` and `eva-serve` and their folders.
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

for user in eva eva-serve; do
    id $user >/dev/null 2>&1 || useradd --system --user-group --home-dir /var/lib/$user --shell /usr/sbin/nologin $user
    [ -d /var/lib/$user ] || install -d -o $user -g $user -m 700 /var/lib/$user
done
[ ! -d /run/systemd/system ] || systemctl daemon-reload
