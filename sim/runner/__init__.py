"""Run many independent tasks on local processes or a Dask cluster, and remember the finished ones."""

from sim.runner.runner import Runner as Runner
from sim.runner.tasks import Batch as Batch
from sim.runner.tasks import Finished as Finished
from sim.runner.tasks import RunnerProgress as RunnerProgress
from sim.runner.tasks import Task as Task
