# docs/long-runs.md says what this needs.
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
