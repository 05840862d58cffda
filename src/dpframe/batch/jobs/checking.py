"""The work of ``dpframe check``. A task is one of the checks, which it names in place of a file."""

import importlib

import attrs

from dpframe.batch import interrupts
from dpframe.batch.job import Job, Outcome, Progress, Task
from dpframe.errors import explain
from dpframe.io.solutions.records import Record
from dpframe.runtime.budget import Budget, Ended, Switch

ORDER = ("hooks", "solutions", "dominance", "search", "bounds", "engines")
"""As in ``dpframe.testing``, which is slow to import."""
SLOWEST = "dominance"


@attrs.frozen(kw_only=True)
class CheckJob(Job):
    """Its ``options`` are those of a trial."""

    def prepare(self) -> None:
        from dpframe.native.cache import cache_folder

        super().prepare()
        importlib.import_module("dpframe.testing")
        # Otherwise hypothesis leaves a folder in the working directory.
        importlib.import_module("hypothesis.configuration").set_hypothesis_home_dir(cache_folder() / "hypothesis")

    def work(self, task: Task, progress: Progress | None, cancel: Switch | None) -> Outcome | None:
        """The record has what was ``covered`` and the ``warnings``, or a ``failure``, or an error's ``message``."""
        from dpframe.runtime.solve_thread import SolveThread
        from dpframe.testing.checks import CHECKS, Finding
        from dpframe.testing.trial import Counterexample, Trial

        def check() -> Finding:
            return CHECKS[task.instance.path](Trial(str(self.loader.plugin), **self.options))

        record: Record = {"file": task.instance.path}
        try:
            with interrupts.allowed():
                return Outcome(record | SolveThread[Finding](Budget(), cancel).run(check, threads=1)._asdict())
        except Ended:
            return None
        except Counterexample as failure:
            return Outcome(record | {"failure": str(failure)})
        except Exception as error:
            return Outcome(record | {"message": explain(error)})
