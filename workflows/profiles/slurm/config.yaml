# The project and its environments must be on a shared file system. Add slurm_account,
# slurm_partition and constraint below as your cluster needs: times are comparable only if every job
# gets the same kind of node. docs/long-runs.md has more.
executor: slurm
default-resources:
  slurm_extra: "'--exclusive'"
  runtime: 120    # minutes
  mem_mb: 12000   # the config's `memory`, and the harness itself
jobs: 8
cores: 4
# Timed jobs share one journal, so they take turns.
resources: [machine=1]
latency-wait: 60
keep-going: true
rerun-incomplete: true
