from epicore.stages.uncertainty import bootstrap_shard
from epicore.workflow.runner import run_job

run_job(bootstrap_shard)
