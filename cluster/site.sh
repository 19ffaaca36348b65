# shellcheck shell=bash disable=SC2034
# Your cluster. The Snakemake profile and the sbatch scripts both read this file, with bash.

PARTITION= # empty: the default one
ACCOUNT=   # empty: your default one

# Starts the MPI ranks. pmi2 suits MPICH, including the one that pip installs; Open MPI needs --mpi=pmix.
LAUNCHER="srun --mpi=pmi2"

# An MPI job takes exactly this many nodes, or one for each rank if it has fewer ranks. Empty lets Slurm choose.
NODES=2

# Modules, and anything else that the jobs need in their environment.
# module load python/3.11 openmpi
# source "$HOME/ppsbayes/.venv/bin/activate"

# With its default network module, pip's MPICH can hang between nodes.
export MPIR_CVAR_CH4_NETMOD=${MPIR_CVAR_CH4_NETMOD:-ofi}
