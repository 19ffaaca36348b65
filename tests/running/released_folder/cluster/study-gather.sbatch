#!/bin/bash
# The study's tables, figures and page, or the list of missing replicates. `cluster/submit study` queues it.
#SBATCH --job-name=ppsbayes-gather
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=1500
#SBATCH --time=0:30:00

source cluster/site.sh || exit
exec ppsbayes study-gather "$@"
