from epicore.stages.scenarios import scenarios
from epicore.workflow.runner import run_job

run_job(scenarios)
