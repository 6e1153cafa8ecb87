#!/usr/bin/env bash
# Fits a model on four processes at the paper's LAN latency, 0.1 ms one way. --help lists the arguments.
exec "$(dirname "${BASH_SOURCE[0]}")/four-nodes.sh" 0.1 "$@"
