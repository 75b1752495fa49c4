"""SAS's calendar."""

import datetime

EPOCH = datetime.datetime(1960, 1, 1)  # a SAS date is the number of days since this one
