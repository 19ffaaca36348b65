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
# shellcheck disable=SC2086 # the launcher is several words
exec $LAUNCHER -n "$SLURM_NTASKS" ppsbayes fit --ranks "$SLURM_NTASKS" "$@"
