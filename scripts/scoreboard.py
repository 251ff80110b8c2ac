from epicore.stages.claims import scoreboard
from epicore.workflow.runner import run_job

run_job(scoreboard)
