"""Turns the engine's counts of days and microseconds into Python's dates and times."""

from datetime import date, datetime, time, timedelta, timezone

_EPOCH = datetime(1970, 1, 1)


def dates(days: list[int | None]) -> list[date | None]:
    return [None if count is None else _EPOCH.date() + timedelta(count) for count in days]


def datetimes(micros: list[int | None], epoch: datetime = _EPOCH) -> list[datetime | None]:
    return [None if count is None else epoch + timedelta(microseconds=count) for count in micros]


def instants(micros: list[int | None]) -> list[datetime | None]:
    return datetimes(micros, _EPOCH.replace(tzinfo=timezone.utc))


def times(micros: list[int | None]) -> list[time | None]:
    return [None if moment is None else moment.time() for moment in datetimes(micros)]
