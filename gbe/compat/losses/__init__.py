"""How release 0.2.0 shared a day's totals out among its episodes, before stretches were stored."""
