from epicore.stages.sensitivity import shard
from epicore.workflow.runner import run_job

run_job(shard)
