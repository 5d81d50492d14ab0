# Not yet run on a real cluster. The project and its environments must be on a shared file system.
# Set SBATCH_ACCOUNT, SBATCH_PARTITION and SBATCH_CONSTRAINT as your cluster needs: times are
# comparable only if every job gets the same kind of node.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  sbatch --parsable --exclusive --nodes=1 --mem=0 --time=120
  --job-name=quipucut-{rule} --output=.snakemake/slurm-%j.log
cluster-generic-cancel-cmd: scancel
jobs: 8
cores: 4
# Timed jobs share one journal, so they take turns.
resources: [machine=1]
latency-wait: 60
keep-going: true
rerun-incomplete: true
