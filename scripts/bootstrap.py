from epicore.stages.uncertainty import bootstrap
from epicore.workflow.runner import run_job

run_job(bootstrap)
