from epicore.stages.pages import page
from epicore.workflow.runner import run_job

run_job(page)
