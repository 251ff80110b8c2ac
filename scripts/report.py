from epicore.stages.pages import report
from epicore.workflow.runner import run_job

run_job(report)
