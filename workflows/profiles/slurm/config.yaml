# The project and its environments must be on a shared file system. Add slurm_account,
# slurm_partition and constraint below as your cluster needs: times are comparable only if every job
# gets the same kind of node.
#
# `--set-resources measure_corpus:runtime=1440` gives one rule a day. A job that is killed fails the
# run, and the same command goes on from the journal. On a cluster that keeps no accounts, add
# `--slurm-status-command squeue`. Nodes that share the machine's lock, quipucut.lock in the temporary
# folder or QUIPUCUT_LOCK_FILE, take turns as one machine; on NFS all users must be able to write it.
# This profile has been run on one node of Slurm 22.05.
executor: slurm
default-resources:
  slurm_extra: "'--exclusive'"
  runtime: 120    # minutes
  mem_mb: 12000   # the config's `memory`, and the harness itself
jobs: 8
cores: 4
# Timed jobs run at once, each on a node of its own. `--resources machine=1` makes them take turns.
latency-wait: 60
keep-going: true
rerun-incomplete: true
