"""The columns of the daily table."""

TOTALS = ("confirmed", "deaths", "recovered", "tests", "vaccines", "people_vaccinated")
OCCUPANCY = ("hosp", "icu")
POLICIES = {
    "school_closing": 3,
    "workplace_closing": 3,
    "stay_home_restrictions": 3,
    "internal_movement_restrictions": 2,
    "international_movement_restrictions": 4,
    "testing_policy": 3,
    "contact_tracing": 2,
}
OUTCOMES = ("confirmed", "deaths", "recovered", "hosp", "icu")
