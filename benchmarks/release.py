"""An earlier commit of this project, to time beside the present one."""

import compileall
import io
import subprocess
import tarfile
from pathlib import Path

COMMIT = "bfaf84a"


def unpacked(folder: Path) -> dict[str, str] | None:
    """The environment in which Python runs that commit; None if this clone does not hold it."""
    root = Path(__file__).parents[1]
    archive = subprocess.run(["git", "archive", COMMIT], cwd=root, capture_output=True)
    if archive.returncode:
        return None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    compileall.compile_dir(folder, quiet=2)
    return {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
