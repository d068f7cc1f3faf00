"""Telling the user of a long fit before it starts."""

import sys

LONG = 180.0  # s


def announce(seconds: float, basis: str, remedy: str) -> None:
    """It is printed only: a finished run's report has no use for a forecast."""
    if seconds > LONG:
        print(
            f"Warning: This fit may take about {spoken(seconds)} on one CPU core: {basis}. "
            f"{remedy}",
            file=sys.stderr,
            flush=True,
        )


def spoken(seconds: float) -> str:
    """To two digits, in a unit that suits."""
    if seconds < 120:
        return f"{float(f'{seconds:.2g}'):g} s"
    size, unit = (60, "minutes") if seconds < 7200 else (3600, "hours")
    return f"{float(f'{seconds / size:.2g}'):,g} {unit}"
