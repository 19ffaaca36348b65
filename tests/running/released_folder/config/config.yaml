# Paths are from the folder in which you run the workflow. Every key is described in docs/settings.md.

samples:
  example: # results go to results/example/
    file: config/example.csv
    y: [turnover]
    pi: pi # or `weight`, or `size` with `size_total`
    population_size: 100

# `paper` is the published algorithm, and `auto` the recommended method.
methods: [paper, auto]

ranks: 2 # MPI ranks of each weights job

settings:
  seed: 1
  quantiles: [0.25, 0.75]

# The target `study`. Without `grid` or `populations` it is the paper's.
study:
  replicates: 200
  block: 100 # replicates in one job
