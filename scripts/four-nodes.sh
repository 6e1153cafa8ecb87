#!/usr/bin/env bash
# Runs the four programs as separate processes on loopback, with every link delayed by $1 ms each way.
set -euo pipefail

usage() {
    cat <<'END'
Usage: lan.sh|wan.sh [ALICE_FILE BOB_FILE --label COLUMN] [OPTION...]

Fits a model to the two files, or to the demo's data, prints the verified result, and cleans up.

  --alice FILE, --bob FILE          another way to name the files
  --alice-set LINE, --bob-set LINE  a line for that owner's data set, such as 'drop = ["name"]'
  --bandwidth-mbit N                limit every link to N Mbit/s each way
  --train                           use gradient descent, as any option of `train` alone also does
  --fit                             never fall back on it, as a table with no fit otherwise does

Other options go to `eva-client`. EVA_BIN names the folder that holds the four programs.
END
}

toml_string() {
    local text=${1//\\/\\\\}
    printf '"%s"' "${text//\"/\\\"}"
}

network=(--latency-ms "$1")
shift
command='' files=() options=() named_columns='' alice_lines='' bob_lines=''
while (($#)) && [[ $1 != -* ]]; do
    files+=("$1")
    shift
done
while (($#)); do
    case $1 in --alice=* | --bob=* | --label=* | --id=* | --bandwidth-mbit=*) set -- "${1%%=*}" "${1#*=}" "${@:2}" ;; esac
    case ${1%%=*} in
    --epochs | --batch-size | --learning-rate | --seed | --no-shuffle | --scale | --suite | --rho | --theta | --verify-rounds)
        command=${command:-train}
        ;;
    --reference | --weights | --class-weight | --out) command=${command:-fit} ;;
    esac
    case $1 in
    -h | --help) usage && exit ;;
    --fit | --train) command=${1#--} ;;
    --alice) files[0]=${2?$1 needs a file} && shift ;;
    --bob) files[1]=${2?$1 needs a file} && shift ;;
    --bandwidth-mbit) network+=("$1=${2?$1 needs a number}") && shift ;;
    --alice-set) alice_lines+=${2?$1 needs a line}$'\n' && shift ;;
    --bob-set) bob_lines+=${2?$1 needs a line}$'\n' && shift ;;
    --label | --id)
        named_columns+="${1#--} = $(toml_string "${2?$1 needs a column}")"$'\n'
        options+=("$1=$2")
        shift
        ;;
    *) options+=("$1") ;;
    esac
    shift
done
((${#files[@]} == 0 || ${#files[@]} == 2)) || { usage >&2 && exit 2; }

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
bin=${EVA_BIN:-$root/bin}
if [[ -z ${EVA_BIN:-} && ! -d $bin ]]; then
    cargo build --release --manifest-path "$root/Cargo.toml" --target-dir "$root/target"
    bin=$root/target/release
fi

work=$(mktemp -d)
pids=()
clean_up() {
    ((${#pids[@]} == 0)) || kill "${pids[@]}" 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap clean_up EXIT
trap 'exit 130' INT TERM

if ((${#files[@]} == 0)); then
    "$bin/eva-client" demo --write-data "$work"
    files=("$work/alice-train.csv" "$work/bob-train.csv")
    named_columns=$'id = "id"\nlabel = "malignant"\n'
    options+=(--id id --label malignant)
    if [[ $command == train ]]; then
        # The usual defaults would take a minute at 40 ms.
        [[ " ${options[*]}" == *" --epochs"* ]] || options+=(--epochs 10)
    elif [[ -z $alice_lines$bob_lines ]]; then
        # All thirty columns together separate the classes.
        alice_lines='columns = ["mean_texture", "texture_error"]'
        bob_lines='columns = ["mean_radius", "perimeter_error"]'
    fi
fi
for node in cs alice bob client; do
    "$bin/eva-$node" init --dir "$work" >/dev/null 2>&1
done

# The section that pins a node, and gives its address once it has one.
section() {
    printf '[%s]\nfingerprint_file = "%s.fingerprint"\n' "$1" "$1"
    [[ ! -s $work/$1.address ]] || printf 'address = "%s"\n' "$(<"$work/$1.address")"
}

owner_config() {
    local node=$1 other=$2 path=$3 lines=$4
    [[ $path == /* ]] || path=$PWD/$path
    cat <<END
state = "$node-state"
$(section cs)
$(section "$other")
[clients.script]
fingerprint_file = "client.fingerprint"
allow = ["fit", "train", "evaluate", "receive-model"]
datasets = ["data"]
[policy]
min_rows = 1
min_batch_size = 1
allow_paper_suite = true
share_column_totals = true
[datasets.data]
path = $(toml_string "$path")
$named_columns$lines
END
}

# Starts a service with the rest of its config, and waits for the free port that it takes.
start() {
    local node=$1
    printf 'version = 1\nkey = "%s.key"\nlisten = "127.0.0.1:0"\n%s\n' "$node" "$2" >"$work/$node.toml"
    : >"$work/$node.log"
    "$bin/eva-$node" --config "$work/$node.toml" "${network[@]}" 2>"$work/$node.log" &
    pids+=($!)
    until sed -n 's/.*listening address=//p' "$work/$node.log" | grep . >"$work/$node.address"; do
        kill -0 $! 2>/dev/null || { cat "$work/$node.log" >&2 && exit 2; }
        sleep 0.02
    done
}

start cs "$(section alice && section bob)"
start bob "$(owner_config bob alice "${files[1]}" "$bob_lines")"
start alice "$(owner_config alice bob "${files[0]}" "$alice_lines")"
printf 'version = 1\nkey = "client.key"\n%s\n' "$(section alice && section bob)" >"$work/client.toml"

# In the background, so that a signal to this script is handled at once.
run() {
    "$bin/eva-client" "$1" --config "$work/client.toml" "${network[@]}" \
        --alice data --bob data ${options[@]+"${options[@]}"} &
    pids+=($!)
    wait $!
}

status=0
run "${command:-fit}" || status=$?
# Descent also takes tables whose classes are separated, or that are too wide for a fit.
if [[ -z $command ]] && { ((status == 5)) || grep -qs 'takes up to .* features' "$work"/{alice,bob}.log; }; then
    echo "Falling back on gradient descent." >&2
    run train
else
    exit $status
fi
