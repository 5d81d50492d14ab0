# Not yet run on AWS. Start it from a machine that mounts the project, with its environments, from
# EFS or FSx. The job definition must mount it at the same path, have the same Python, and ask for a
# whole instance of one type. Set QUIPUCUT_BATCH_QUEUE and QUIPUCUT_BATCH_DEFINITION.
executor: cluster-generic
cluster-generic-submit-cmd: workflows/profiles/aws-batch/submit {rule}
cluster-generic-status-cmd: workflows/profiles/aws-batch/status
cluster-generic-cancel-cmd: workflows/profiles/aws-batch/cancel
# Each check is one call of the AWS API.
max-status-checks-per-second: 1
jobs: 8
cores: 4
# Timed jobs share one journal, so they take turns.
resources: [machine=1]
latency-wait: 60
keep-going: true
rerun-incomplete: true
