"""Chooses the reader for a movie, by what the file holds."""

from importlib.util import find_spec
from pathlib import Path

from analysis.tracking.movies.folder import open_folder
from analysis.tracking.movies.movie import Movie, video_format
from analysis.tracking.movies.stack import open_stack
from sweep.console.errors import InputError

INSTALL = "install the extra `tracking`: pip install '.[tracking]' in the chlamysweep folder"


def open_movie(path: Path) -> Movie:
    if not path.exists():
        raise InputError(f"{path} does not exist; give a TIFF stack, a video or a folder of frames")
    try:
        if path.is_dir():
            return open_folder(path)
        if not path.is_file():
            raise InputError(f"{path} is not a file; a movie is read more than once, so save it")
        return _open_video(path) if video_format(path) else open_stack(path)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}") from None


def _open_video(path: Path) -> Movie:
    if find_spec("av") is None:
        raise InputError(f"{path} is a video, which needs the package av; {INSTALL}")
    from analysis.tracking.movies.video import open_video

    return open_video(path)
