"""Prints the record that docs/explanation/forecasts.md gives: python -m tests.readings.record"""

from statistics import median

from tests.readings import batteries, buoys
from tests.readings.batteries import flat_day, once_a_day, spoilt

READ = {
    "hourly": lambda series, seed: series,
    "once a day": lambda series, seed: once_a_day(series),
    "hourly, with gaps and wild values": spoilt,
}


def both_rules(all_series, flat_volts):
    for how, read in READ.items():
        as_read = [read(series, seed) for seed, series in enumerate(all_series)]
        yield f"{how}, GBE", [batteries.warnings(series) for series in as_read]
        yield f"{how}, a plain line", [batteries.baseline_warnings(series, flat_volts) for series in as_read]


def print_batteries():
    for make, flat_volts in ((batteries.failing_panel, 11), (batteries.lithium_cell, 3.2)):
        all_series = [make(seed) for seed in range(30)]
        flat_days = [flat_day(series, flat_volts) for series in all_series]
        for label, found in both_rules(all_series, flat_volts):
            ahead = [
                next((flat - began for began, ended in spans if ended is None or ended > flat), -99)
                for flat, spans in zip(flat_days, found, strict=True)
            ]
            days = f"median {median(ahead):.0f}, least {min(ahead):.0f} days ahead"
            print(f"30 x {make.__name__}, {label}: {sum(map(len, found))} alarms, {days}")
    for label, found in both_rules([batteries.winters(seed) for seed in range(15)], 11):
        print(f"45 winters, {label}: {sum(map(len, found))} false alarms")


def print_buoys():
    years = [buoys.swinging(seed, 365) for seed in range(60)]
    for how, step in (("hourly", 1), ("once a day", 24)):
        print(
            f"60 sound years, {how}: {sum(len(buoys.warnings(year[::step])) for year in years)} false alarms"
        )
    for label, make in {
        "dragging 0.7 m a day": lambda seed: buoys.dragged(seed, 0.7),
        "dragging 2 m a day": lambda seed: buoys.dragged(seed, 2),
        "dragged 35 m at once": lambda seed: buoys.dragged(seed, 100, 35),
        "chain doubled": lambda seed: buoys.swinging(seed, 120, chain_on=lambda day: 1 + (day > 30)),
    }.items():
        found = [buoys.warnings(make(seed)) for seed in range(40)]
        days = [spans[0][0] - 30 for spans in found if spans]
        after = f"median {median(days):.0f}, most {max(days):.0f} days after"
        print(f"40 x {label}: {len(days)} found, {sum(map(len, found))} alarms, {after}")


if __name__ == "__main__":
    print_batteries()
    print_buoys()
