#!/bin/sh
# Run the stages ideal, cdf and rank for several values of p, as a batch job would. If the script is
# stopped and started again, it carries on from its checkpoints.
#
#   sh samples/stages.sh [NET [FOLDER [P...]]]
#
# By default it solves paper.yaml for p = 1, 2 and 3, and writes to the folder `results`.
set -eu

net=${1:-$(dirname "$0")/paper.yaml}
out=${2:-results}
if [ $# -gt 2 ]; then shift 2; else set -- 1 2 3; fi

mkdir -p "$out"
for p in "$@"; do
    urpm ideal "$net" -p "$p" --checkpoint "$out/checkpoint-$p" -o "$out/ideal-$p.npz" >/dev/null
    urpm cdf "$net" -p "$p" --checkpoint "$out/checkpoint-$p" -o "$out/cdfs-$p.npz" >/dev/null
    urpm rank "$out/ideal-$p.npz" "$out/cdfs-$p.npz" -o "$out/result-$p.npz" \
        --format csv >"$out/ranking-$p.csv"
    echo "p = $p: $out/ranking-$p.csv"
done
