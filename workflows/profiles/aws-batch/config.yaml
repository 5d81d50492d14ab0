# Start Snakemake on a machine that mounts the project from EFS or FSx, with QUIPUCUT_BATCH_QUEUE and
# QUIPUCUT_BATCH_DEFINITION set. The job definition must mount the same path, have the same Python, and
# ask for a whole instance of one type. A job that is killed fails the run, and the same command goes
# on from the journal. This profile has only been run against a mock of `aws`.
executor: cluster-generic
cluster-generic-submit-cmd: workflows/profiles/aws-batch/submit {rule}
cluster-generic-status-cmd: workflows/profiles/aws-batch/status
cluster-generic-cancel-cmd: workflows/profiles/aws-batch/cancel
# Each check is one call of the AWS API.
max-status-checks-per-second: 1
jobs: 8
cores: 4
# Timed jobs run at once, each on a node of its own. `--resources machine=1` makes them take turns.
latency-wait: 60
keep-going: true
rerun-incomplete: true
