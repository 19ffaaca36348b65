#!/bin/bash
# One fit over MPI: cluster/submit fit ARGUMENTS OF ppsbayes fit
# After a time limit or a crash, submit it again, on any number of ranks. It goes on from its checkpoint.
#SBATCH --job-name=ppsbayes-fit
#SBATCH --ntasks=4
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=1500
#SBATCH --time=1:00:00
#SBATCH --open-mode=append

source cluster/site.sh || exit
export SLURM_EXPORT_ENV=ALL # or a site's SBATCH_EXPORT=NONE would keep this environment from the ranks

# SLURM_NTASKS may be unset when only nodes were asked for. This is always set, and reads "32(x3),16".
ranks=$(($(sed -E 's/\(x([0-9]+)\)/*\1/g; s/,/+/g' <<<"$SLURM_TASKS_PER_NODE")))
ranks=${SLURM_NTASKS:-$ranks}
# shellcheck disable=SC2086 # the launcher is several words
exec $LAUNCHER -n "$ranks" ppsbayes fit --ranks "$ranks" "$@"
