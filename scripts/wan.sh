#!/usr/bin/env bash
# Fits a model on four processes at the paper's WAN latency, 40 ms one way. --help lists the arguments.
exec "$(dirname "${BASH_SOURCE[0]}")/four-nodes.sh" 40 "$@"
