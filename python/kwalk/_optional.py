"""The libraries that kwalk works with and does not depend on."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any


def require(module: str, work: str = "this conversion") -> Any:
    package = module.partition(".")[0]
    if find_spec(package) is None:
        raise ModuleNotFoundError(f"{work} needs `pip install {package}`", name=package)
    return import_module(module)
