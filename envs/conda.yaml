# conda env create --file envs/conda.yaml
# For a cluster's own MPI, remove mpich and load that MPI's module instead.
name: ppsbayes
channels: [conda-forge]
dependencies:
  - python=3.11
  - mpich
  - pip
  - pip:
      - --constraint requirements.txt
      - ..
