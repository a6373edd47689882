"""`sweep.precompute` on one rank, with a clock on the work that ranks would divide by cell.

With `--copies` only the first cell is solved, and its table is copied for the others. What is left
of the command is then the part that no number of ranks shortens, for a study of any size.
"""

import atexit
import json
import pickle
import runpy
import shutil
import sys
import time
from collections.abc import Callable
from typing import Any

from sweep.parallel.machine import use_one_thread


def main() -> None:
    use_one_thread()
    from sweep.parallel.team import Team
    from sweep.stages import checks, shelving
    from sweep.studies import cell_list

    record: dict[str, Any] = {"read": [], "check": [], "make": [], "bytes": 0}
    make, check, from_leader = shelving._make, checks.check_cell, Team.from_leader

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            start = time.monotonic()
            result = function(*arguments)
            record[name].append(time.monotonic() - start)
            return result

        return call

    def copy(job: Any, shelf: Any, team: Team) -> None:
        if first := next(shelf.path.glob("*.zip"), None):
            shutil.copy(first, shelf.file(job.name))
        else:
            make(job, shelf, team)

    def sent(team: Team, function: Callable[[], Any]) -> Any:
        """Other ranks would have to receive it."""
        result = from_leader(team, function)
        record["bytes"] += len(content := pickle.dumps(result))
        pickle.loads(content)
        return result

    if copies := "--copies" in sys.argv:
        sys.argv.remove("--copies")
    shelving._make = timed("make", copy if copies else make)
    checks.check_cell = timed("check", (lambda *_: None) if copies else check)
    cell_list.beat_or_fault = timed("read", cell_list.beat_or_fault)
    Team.from_leader = sent
    atexit.register(lambda: print(json.dumps(record)))
    runpy.run_module("sweep.precompute", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
