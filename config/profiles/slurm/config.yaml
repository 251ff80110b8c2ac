# epicore run --profile config/profiles/slurm
# Each rule states its own memory and minutes, and small rules run on the machine that you start from.
executor: slurm
jobs: 100
local-cores: 2
retries: 2
latency-wait: 60
keep-going: true
# default-resources:
#   slurm_partition: main
#   slurm_account: my_account
# set-resources:
#   posterior: {mem_mb: 4000, runtime: 600}
