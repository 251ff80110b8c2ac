from epicore.stages.policy import optimize
from epicore.workflow.runner import run_job

run_job(optimize)
