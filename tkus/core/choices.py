"""The values that options take. The command's help needs them without loading the library."""

PERIODS = ("hour", "day", "week")
DATE_ORDERS = ("dmy", "mdy", "ymd")
DECIMAL_MARKS = (".", ",")
NEGATIVES = ("drop", "cancel", "keep")
ZEROS = ("drop", "keep")
FORMATS = ("table", "spmf", "csv", "json")
CHARTS = ("bars", "flow")
MEASURES = ("confidence", "lift", "top_share", "median_time")
