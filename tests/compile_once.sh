#!/usr/bin/env bash
# A compiler launcher that keeps objects in the folder COMPILE_ONCE_CACHE, by their flags and
# preprocessed source. ccache cannot do this job: it hashes paths, and pip builds in a new
# temporary folder each time.
set -euo pipefail

flags=("$1")
previous=
for word; do
  case $word in -[OWfgm]* | -std=*) flags+=("$word") ;; esac
  if [[ $previous == -o ]]; then object=$word; fi
  previous=$word
done

"$@" -E -P
# pybind11 quotes its own path in a few messages.
key=$({ echo "${flags[@]}" && sed -E 's|"/[^"]*/include/pybind11/|"|g' "$object"; } | sha256sum)
kept=$COMPILE_ONCE_CACHE/${key%% *}
if [[ -f $kept ]]; then
  cp "$kept" "$object"
else
  "$@"
  cp "$object" "$kept"
fi
