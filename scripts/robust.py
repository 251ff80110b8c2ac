from epicore.stages.policy import robust
from epicore.workflow.runner import run_job

run_job(robust)
