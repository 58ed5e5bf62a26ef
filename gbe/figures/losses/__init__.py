"""Why an aid's figure is what it is: the outages and not-known stretches behind it, which add up to it."""
