# The executor of the AWS Batch profile, with this machine as the cluster.
executor: cluster-generic
cluster-generic-submit-cmd: "bash -c 'bash \"$0\" >> .snakemake/local-cluster.log 2>&1 & echo $!'"
jobs: 2
cores: 2
# There is one node, so timed jobs take turns.
resources: [machine=1]
seconds-between-status-checks: 1
