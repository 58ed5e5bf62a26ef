"""How reports become durations. Pure: time is passed in, as Unix milliseconds."""
