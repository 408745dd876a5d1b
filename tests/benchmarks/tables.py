"""How the time to read a table grows with its rows. Run as `python -m tests.benchmarks.tables`."""

import csv
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ibmlake.tables.series import read_series

FORMS = {
    "ISO dates, commas": ("%Y-%m-%d %H:%M", ",", "."),
    "day-first dates, decimal commas": ("%d.%m.%Y %H:%M", ";", ","),
}


def write_logger_file(path, rows, date_format, separator, decimal):
    """A reading every ten minutes, so that no date repeats."""
    with path.open("w") as file:
        print("lake", "time", "value", "flag", sep=separator, file=file)
        for row, value in enumerate(np.random.default_rng(1).uniform(0, 100, rows)):
            moment = datetime(2000, 1, 1) + timedelta(minutes=10 * row)
            cells = "WI", f"{moment:{date_format}}", f"{value:.5f}".replace(".", decimal), "ok"
            print(*cells, sep=separator, file=file)


def measure(path, rows, separator):
    """CPU seconds to read the series, and merely to split the file into cells."""
    began = time.process_time()
    series = read_series(path, x="time", value="value", where={"lake": "WI"})
    read = time.process_time()
    with path.open() as file:
        lines = sum(1 for _ in csv.reader(file, delimiter=separator))
    assert len(series.x) == lines - 1 == rows
    return read - began, time.process_time() - read


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "logger.csv"
        for name, form in FORMS.items():
            seconds = []
            for rows in (100_000, 1_000_000):
                write_logger_file(path, rows, *form)
                seconds.append(measure(path, rows, form[1]))
            (small, _), (large, baseline) = seconds
            print(
                f"{name}: 1,000,000 rows take {large / small:.1f} times as long as 100,000 "
                f"({large:.1f} s, {large / baseline:.0f} times a bare csv.reader pass)"
            )


if __name__ == "__main__":
    main()
