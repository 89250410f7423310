import doctest
import inspect
from pathlib import Path

import pytest

import kwalk


def test_all_lists_the_public_names():
    assert sorted(name for name in vars(kwalk) if not name.startswith("_")) == kwalk.__all__


@pytest.mark.parametrize("name", kwalk.__all__)
def test_classes_and_their_methods_are_documented(name):
    item = getattr(kwalk, name)
    assert item.__doc__ and not item.__doc__.startswith(f"{name}(")  # What a dataclass makes up.
    for method, member in inspect.getmembers(item, inspect.isroutine):
        assert method.startswith("_") or member.__doc__, method


@pytest.mark.parametrize(
    "name", ["", "_budget", "_graph", "_reader", "_results", "_updates", "_views"]
)
def test_examples_run(name):
    failed, attempted = doctest.testmod(getattr(kwalk, name, kwalk))
    assert attempted and not failed


def test_the_examples_of_the_page_on_serving_run():
    page = Path(__file__).parents[2] / "docs/serving.md"
    failed, attempted = doctest.testfile(str(page), module_relative=False)
    assert attempted and not failed
