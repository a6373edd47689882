"""The flag --at, of the commands that show a part of a study."""

from collections.abc import Sequence

from sweep.console.errors import InputError


def held_values(settings: Sequence[str]) -> dict[str, str]:
    """The values in settings such as "k=2000" and "translation=true"."""
    held = {}
    for setting in settings:
        axis, _, text = (part.strip() for part in setting.partition("="))
        if axis in held:
            raise InputError(f"--at gives {axis} twice; give it once")
        if not text:
            raise InputError(f"--at {setting}: write AXIS=VALUE, as in k=2000 or translation=true")
        held[axis] = text
    return held
