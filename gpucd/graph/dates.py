"""Putting layers in order whose names are dates written as text."""

import datetime
import re
from collections.abc import Hashable, Sequence

from gpucd.graph.origin import Origin

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_CLOCK = re.compile(
    r"(?i)[T ,]+([0-9]{1,2})(:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?) ?([AP]M)? ?(Z|UTC|[-+][0-9:]{2,5})?$"
)
_DAY = re.compile(
    r"([0-9]+|[A-Za-z]+)(?:st|nd|rd|th)?(?:[-/., ]+([0-9]+|[A-Za-z]+)(?:st|nd|rd|th)?)(?:[-/., ]+([0-9]+))?"
)
_LAST_SHORT_YEAR = 68  # as in POSIX, 69 is 1969


def in_order(names: Sequence[Hashable], origin: Origin) -> list[Hashable] | None:
    """From the earliest, or None unless all are dates. It is an error if two ways to read them give two orders."""
    orders = []
    for fields in "ymd", "dmy", "mdy", "my":
        moments = {name: _moment(name, fields) for name in names}
        if None not in moments.values():
            orders.append(sorted(names, key=moments.__getitem__))  # type: ignore[arg-type]
    for order in orders[1:]:
        if order != orders[0]:
            one, other = next(pair for pair in zip(order, orders[0], strict=True) if pair[0] != pair[1])
            problem = (
                f"the layers {one!r} and {other!r} may have the day or the month first, and so come in either order"
            )
            raise origin.error(None, f"{problem}; write dates such as 2024-03-01")
    return orders[0] if orders else None


def _moment(name: Hashable, fields: str) -> datetime.datetime | None:
    """`fields` has the order of year, month and day."""
    if not isinstance(name, str):
        return None
    text = _WEEKDAY.sub("", name.strip())
    clock = _CLOCK.search(text)
    day = _DAY.fullmatch(text[: clock.start()] if clock else text)
    parts = dict(zip(fields, filter(None, day.groups()), strict=False)) if day else {}
    if day is None or not parts.keys() >= {"y", "m"} or len(parts) != len(list(filter(None, day.groups()))):
        return None
    year, month = parts["y"], parts["m"]
    is_short = len(year) == 2 and fields != "ymd" and (len(parts) == 3 or month.isalpha())
    has_dots = "." in day[0] and month.isdecimal()
    if not (len(year) == 4 or is_short) or (has_dots and (fields == "mdy" or len(parts) == 2)):
        return None
    named = [
        number for number, full in enumerate(_MONTHS.split(), 1) if len(month) > 2 and full.startswith(month.lower())
    ]
    try:
        century = 0 if not is_short else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
        date = datetime.date(century + int(year), named[0] if named else int(month), int(parts.get("d", 1)))
        time = _time(*clock.groups()) if clock else datetime.time()
    except (ValueError, OverflowError):
        return None
    return datetime.datetime.combine(date, time, time.tzinfo or datetime.UTC)


def _time(hour: str, rest: str, half: str | None, zone: str | None) -> datetime.time:
    hours = int(hour) if half is None else int(hour) % 12 + (12 if half.upper() == "PM" else 0)
    return datetime.time.fromisoformat(f"{hours:02}{rest}{zone if zone and zone[0] in '+-' else ''}")
