"""The values that options take. The command's help needs them without loading the library."""

FORMATS = ("table", "spmf", "csv", "json")
CHARTS = ("bars", "flow")
