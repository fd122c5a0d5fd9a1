#!/bin/sh
# From recordings to a C header, and a check of its promise: sh demo.sh FOLDER [SEED]
set -eu
here=$(dirname "$0")
mkdir -p "$1"
cp "$here/road.gp" "$here/vibration.py" "$here/design.py" "$1"

step() { printf '\n== %s\n' "$1"; }

step "Recordings, with each vehicle marked"
python "$here/synthesise.py" "$1/recordings" "${2:-0}"
cd "$1"

step "Every node's score on every frame"
for part in design field; do
  gpgraph collect road.gp "recordings/${part}_*.wav" -o $part.csv --jobs 2 --force >$part.log 2>&1 || { cat $part.log; exit 1; }
  echo "$part.csv: $(grep 'frames from' $part.log)"
done

python design.py
