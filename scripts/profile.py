from epicore.stages.fit import profile
from epicore.workflow.runner import run_job

run_job(profile)
