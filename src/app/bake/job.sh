#!/bin/sh
# One job of `rugose bake --slurm`. Slurm starts it in the folder of the logs.
#
# Its arguments are the number of parts, the user's folder, the program, and then the arguments of `rugose bake`.
# They reach the program as they are, so no file's name is ever read as a command.

parts=$1
folder=$2
program=$3
shift 3

if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    name=part-$SLURM_ARRAY_TASK_ID
    set -- "--shard=$SLURM_ARRAY_TASK_ID/$parts" "$@"
else
    name=last
fi

(cd -- "$folder" && exec "$program" bake "$@") >"$name.out" 2>>"$name.log"
status=$?
# A job that Slurm kills leaves no status.
echo "$status" >"$name.status"
exit "$status"
