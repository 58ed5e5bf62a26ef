"""What the headings of a report mean, for a reader who has never seen GBE."""

MEANINGS = {
    "Overall": "The lower of two shares: of the hours in which the light was owed, those in which it showed "
    "and the aid was on position; and of all hours, those in which light, position and daymark were in order. "
    "Time that is not known counts as working. This way of combining them is GBE's own, not IALA's.",
    "Worst case": "The same, if all the time that is not known was down.",
    "Target": "IALA's, for three years: 99.8% in category 1, 99% in category 2 and 97% in category 3.",
    "Verdict": "Met if even the worst case reaches the target, and missed if the overall figure does not. "
    "Cannot tell if the time that is not known decides it.",
    "Down time to spare": "How much longer the aid could have been down and still have met its target. "
    "It is negative once the target is missed.",
    "Light": "The share of the time in which the light was owed, mostly the night, that it showed.",
    "Heel": "The share of that time in which a buoy stood upright enough to be seen. "
    "It is no part of the overall figure.",
    "Location": "The share of the time in which a floating aid was within its guard ring.",
    "Uncertainty": "The share of which nothing is known: of the time for light and heel, "
    "and of the reports for location.",
    "AIS sent": "The share of the aid's synthetic AIS messages that the shore network accepted.",
    "In contact": "The share of the time in which the aid was in touch over GPRS, AIS or another link.",
    "GBE running": "The share of the time in which GBE, this monitoring system, was itself running.",
    "Seasonal": "Time for which the aid was lifted for the season. It never counts.",
    "Discontinued": "Time for which the aid was temporarily taken out of service.",
    "Basis": "What the figures rest on: the aid's own reports (telemetry), the fault log, or both. On the fault log "
    "an aid counts as working outside its reported faults, and has no contact, heel or AIS figure.",
    "Left out": "Aids in use at the period's end that have no overall figure and so are in no total.",
}
