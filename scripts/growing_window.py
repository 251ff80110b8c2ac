from epicore.stages.growing_window import growing_window
from epicore.workflow.runner import run_job

run_job(growing_window)
