"""A commented spec to start from."""

import os
from importlib.resources import files
from pathlib import Path

from lvq_resources.errors import InputError
from lvq_resources.files import write_text

DEFAULT_NAME = "option.toml"


def write_starter(path: str | Path = DEFAULT_NAME) -> Path:
    """Write the starter spec to a new file, or into a folder as `option.toml`."""
    is_folder = os.path.isdir(path) or str(path).endswith(("/", os.sep))
    target = Path(path, DEFAULT_NAME) if is_folder else Path(path)
    if os.path.lexists(target):
        raise InputError(f"path: {target} already exists. Choose another name, or delete it.")
    return write_text(target, files(__package__).joinpath("starter.toml").read_text("utf-8"))
