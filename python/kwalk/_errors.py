"""The exceptions that kwalk raises, besides `OSError` and `TypeError`, and its warning."""


class Error(Exception):
    """The base of kwalk's own exceptions."""


class InputError(Error, ValueError):
    """A file or a table is malformed or ambiguous."""


class InvalidArgumentError(Error, ValueError):
    """An option is out of range, or does not suit this graph."""


class NotFoundError(Error, LookupError):
    """A named vertex or column does not exist, or a path holds no store."""


class NoRowError(NotFoundError, KeyError):
    """A result has no row for an id."""

    # A KeyError would show its message in quotes.
    __str__ = NotFoundError.__str__


class TooLargeError(Error, MemoryError):
    """The work cannot fit in the memory budget or on the disk."""


class CorruptError(Error):
    """Stored bytes fail their checksum or make no sense."""


class ConflictError(Error, RuntimeError):
    """Another writer holds the store, or has changed it in a way that this work cannot follow."""


class UnsupportedError(Error, RuntimeError):
    """This machine or this process cannot do what was asked."""


class DataWarning(UserWarning):
    """Data was changed or dropped, or a result may not be what was expected."""


_BY_KIND: dict[str, type[Exception]] = {
    "Io": OSError,
    "Input": InputError,
    "InvalidArgument": InvalidArgumentError,
    "NotFound": NotFoundError,
    "TooLarge": TooLargeError,
    "Corrupt": CorruptError,
    "Conflict": ConflictError,
    "Unsupported": UnsupportedError,
}


def from_engine(kind: str, message: str) -> Exception:
    """The exception for an error of the engine's `ErrorKind` of that name."""
    return _BY_KIND.get(kind, Error)(message)
