"""Times as people write them, with their right values. Every reader of times runs this table."""

from typing import NamedTuple, Optional

DAY = 86_400
MAY_6 = 1_714_953_600  # 2024-05-06 00:00 UTC
EIGHT = MAY_6 + 8 * 3600
MAY_14 = 1_620_950_400  # 2021-05-14
AFTERNOON = MAY_14 + 13 * 3600 + 2 * 60 + 3


class Case(NamedTuple):
    """Text for the column of times, and the seconds that it stands for; None where missing."""

    times: list
    seconds: list
    dates: Optional[list] = None
    """Text for a second column. Unless there is a `time_format`, it is found under any heading."""
    time_format: Optional[str] = None
    dated: bool = True

    def __str__(self):
        return " ".join(filter(None, [(self.dates or [""])[0], self.times[0], self.time_format]))


_AFTERNOONS = [
    "2021-05-14 13:02:03",
    "2021-05-14T13:02:03.000Z",
    "2021-05-14T15:02:03+02:00",
    "2021-05-14 08:02:03-05",
    "2021-05-14 18:32:03+0530",
    "2021-05-14 13:02:03 UTC",
    "2021-05-14 15:02:03 CEST",
    "2021-05-14 13:02:03.000000000 +0000 UTC",
    "2021-05-14T15:02:03+02:00[Europe/Berlin]",
    "2021-05-14 13-02-03",
    "2021-05-14_13.02.03",
    "2021-05-14-13.02.03.000000",
    "2021-05-14 13:02:03:000",
    "2021/05/14 13:02:03",
    "2021/5/14 13:02:03",
    "2021:05:14 13:02:03",
    "2021年5月14日 13:02:03",
    "14.05.2021 13:02:03,0",
    "14/05/2021 13:02:03",
    "5/14/2021 1:02:03 PM",
    "5/14/2021, 1:02:03 p.m.",
    "13:02:03 14/05/2021",
    "14-May-2021 13:02:03",
    "14-MAY-21 01.02.03.000000 PM",
    "14MAY2021:13:02:03",
    "14/May/2021:15:02:03 +0200",
    "14. Mai 2021 13:02:03",
    "May 14th, 2021 at 1:02:03 PM",
    "Fri May 14 13:02:03 UTC 2021",
    "Fri May 14 13:02:03 2021",
    "Fri, 14 May 2021 15:02:03 +0200",
    "Fri May 14 2021 15:02:03 GMT+0200 (Central European Summer Time)",
    "20210514T130203Z",
    "20210514_130203",
    "20210514130203",
]

CASES = [
    *(Case([written, ""], [AFTERNOON, None]) for written in _AFTERNOONS),
    Case(["20240506080000", "20240506080100"], [EIGHT, EIGHT + 60]),
    Case(["202405060800", "202405060801"], [EIGHT, EIGHT + 60]),
    Case(["06-May-2024 08:00:00"], [EIGHT]),
    Case(["2024-05-06 08-00-45"], [EIGHT + 45]),
    Case(["2024-05-06", "0000-00-00", "NULL"], [MAY_6, None, None]),
    Case(["12/31/99", "01/01/00"], [946_598_400, 946_684_800]),
    Case(["5/13/2024 12:00:01 AM", "5/6/2024 8:00 AM"], [MAY_6 + 7 * DAY + 1, EIGHT]),
    # Of two possible orders, the one that keeps the days together.
    Case(["06/05/2024 08:00", "07/05/2024 08:00"], [EIGHT, EIGHT + DAY]),
    Case(["05/06/2024 08:00", "05/07/2024 08:00"], [EIGHT, EIGHT + DAY]),
    # The end of summer time.
    Case(["2024-10-27T02:59:59+02:00", "2024-10-27T02:00:00+01:00"], [1729990799, 1729990800]),
    Case(["2024-11-03 01:59:59 EDT", "2024-11-03 01:00:00 EST"], [1730613599, 1730613600]),
    Case(["9:59:58", "10:00:00.5", "25:00:00"], [35_998, 36_000.5, 90_000]),
    Case(["9", "10", "12.5", "1.6e12"], [9, 10, 12.5, 1.6e12], dated=False),
    # A date beside a clock time.
    Case(["08:00:00", "08:00:00"], [EIGHT, EIGHT + DAY], ["2024-05-06", "2024-05-07"]),
    Case(["8:00 AM", "8:00 AM"], [EIGHT, EIGHT + 7 * DAY], ["5/6/2024", "5/13/2024"]),
    Case(["08:00:00"], [EIGHT], ["20240506"]),
    Case(["08:00:00"], [EIGHT], ["06-May-2024"]),
    Case(["08:00:00"], [EIGHT], ["2024-05-06 00:00:00"]),
    Case(["08.00.45"], [EIGHT + 45], ["06.05.2024"]),
    Case(["80130", "130203"], [EIGHT + 90, MAY_6 + 46_923], ["2024-05-06", "2024-05-06"]),
    Case(["1899-12-30 08:00:00"], [EIGHT], ["2024-05-06"]),
    # Formats.
    Case(["05/06/2024 08:00"], [EIGHT], None, "%m/%d/%Y %H:%M"),
    Case(["2024-127 08h00"], [EIGHT], None, "%Y-%j %Hh%M"),
    Case(["01:05", "59:59"], [65, 3599], None, "%M:%S"),
    Case(["12345", "130203"], [5025, 46_923], None, "%H%M%S"),
    Case(["80130", "80230"], [80_130, 80_230], None, "%s"),
    Case(["0800"], [EIGHT], ["240506"], "%y%m%d %H%M"),
    Case(["800"], [EIGHT], ["2024-05-06"], "%H%M"),
]

# Columns that are refused, with the value that the message must show.
NO_TIMES = [
    (["Monday", "Tuesday"], "Monday"),
    (["31/31/2021"], "31/31/2021"),
    (["2021-05-14 13:62:03"], "2021-05-14 13:62:03"),
    (["May 2021"], "May 2021"),
]
