from taproute.batches.unusual import find_unusual_days


def test_weekends_are_judged_among_themselves_and_moved_flow_is_noticed():
    records = {}
    for index in range(14):  # A fortnight that starts on a Monday.
        trips = (400 if index % 7 > 4 else 1000) + 5 * index
        records[f"2024-03-{4 + index:02d}"] = {
            "row": {"trips": trips, "ride_seconds": 100},
            "links": {"mean": [trips, trips]},
        }
    records["2024-03-05"]["links"]["mean"][0] = 100
    records["2024-03-07"]["row"]["ride_seconds"] = 120
    assert {day: reasons for day, reasons in find_unusual_days(records).items() if reasons} == {
        "2024-03-05": ["41% of flow is on other links than usual"],
        "2024-03-07": ["ride_seconds 120 (usually 100)"],
    }
