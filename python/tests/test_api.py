import doctest
import inspect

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
    "module", [kwalk, kwalk._graph, kwalk._results, kwalk._updates, kwalk._views]
)
def test_examples_run(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed
