"""`sweep.precompute` on one rank, with a clock on each piece of work that ranks would divide."""

import atexit
import json
import runpy
import time
from collections.abc import Callable, Iterable
from typing import Any

from sweep.parallel.machine import use_one_thread


def main() -> None:
    use_one_thread()
    from sweep.parallel.team import Team
    from sweep.physics.friction import CellSolver
    from sweep.stores.store import Store

    # CPU seconds: of each item in each collective map, and of each call outside those.
    record: dict[str, Any] = {"shared": [], "shape": [], "pair": [], "write_batch": []}
    running = False

    def timed(function: Callable[..., Any], seconds: list[float]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            nonlocal running
            if running:
                return function(*arguments)
            running, start = True, time.process_time()
            result = function(*arguments)
            running = False
            seconds.append(time.process_time() - start)
            return result

        return call

    def share(_: Team, function: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
        record["shared"].append([])
        return list(map(timed(function, record["shared"][-1]), items))

    Team.share = share
    Team.from_leader = lambda _, function: timed(function, [])()
    for owner, name in (CellSolver, "shape"), (CellSolver, "pair"), (Store, "write_batch"):
        setattr(owner, name, timed(getattr(owner, name), record[name]))
    atexit.register(lambda: print(json.dumps(record)))
    runpy.run_module("sweep.precompute", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
