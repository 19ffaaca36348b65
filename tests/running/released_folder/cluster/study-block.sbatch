#!/bin/bash
# One element of the study's array. `cluster/submit study` gives it the number of the array's first block.
#SBATCH --job-name=ppsbayes-study
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=1000
#SBATCH --time=1:00:00

first=$1
shift
source cluster/site.sh || exit
exec ppsbayes study-block --first "$first" --index "$SLURM_ARRAY_TASK_ID" "$@"
