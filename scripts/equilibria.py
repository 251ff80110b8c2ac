from epicore.stages.equilibria import equilibria
from epicore.workflow.runner import run_job

run_job(equilibria)
