#!/usr/bin/env bash
# Imports two base images made of this machine's files, for an engine that cannot pull any.
# Usage: stand-in-images.sh BUILD_IMAGE RUNTIME_IMAGE. With an empty BUILD_IMAGE, only the other is made.
set -euo pipefail
image=$(mktemp -d)
trap 'rm -rf "$image"' EXIT
mkdir -p "$image"/usr/{bin,lib,lib64,local/bin} "$image/tmp"
ln -s usr/bin usr/lib usr/lib64 "$image"

add_files() { cp --recursive --dereference --parents --no-clobber --target-directory "$image" "$@" || true; }

add_programs() {
    local program libraries
    for program in "$@"; do
        [[ $program == /* ]] || program=$(PATH=/usr/bin:/bin type -P "$program")
        mapfile -t libraries < <(ldd "$program" | grep -o '/[^ ]*' | grep -v '/\.\./')
        add_files "$program" "${libraries[@]}"
    done
}

import() { tar -C "$image" -c . | docker import --change "LABEL stand-in=${COMPOSE_PROJECT_NAME:-}" --change 'ENV PATH=/usr/local/bin:/usr/bin' "$@"; }

libc=$(dirname "$(realpath "$(gcc -print-file-name=libc.so)")")
add_programs sh cat cp mv rm mkdir sed sleep ls "$libc"/{libm.so.6,libgcc_s.so.1}
import - "$2"
[[ -n $1 ]] || exit 0

toolchain=$(rustc --print sysroot)
cargo fetch --locked
add_programs cc gcc as ld ar "$(gcc -print-prog-name=cc1)" "$libc"/lib{dl.so.2,pthread.so.0,rt.so.1,z.so.1}
add_files /usr/include/{*.h,arpa,net,netinet,rpc,linux,asm-generic,"$(gcc -dumpmachine)"} "$(dirname "$(gcc -print-libgcc-file-name)")" \
    "$libc"/{*crt*.o,libc.so,libc_nonshared.a,libm.so,libmvec.so.1,lib{dl,pthread,rt,util}.a}
cp -R "$toolchain"/{bin,lib} "$image/usr/local"
mkdir -p "$image/cargo/registry"
cp -R "${CARGO_HOME:-$HOME/.cargo}"/registry/{cache,index} "$image/cargo/registry"
import --change 'ENV CARGO_HOME=/cargo CARGO_NET_OFFLINE=true' - "$1"
