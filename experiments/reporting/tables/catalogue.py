"""Which tables a study has."""

from experiments.reporting.study import Study
from experiments.reporting.tables.comparisons import comparison_tables
from experiments.reporting.tables.costs import cost_tables
from experiments.reporting.tables.scalability import scalability_tables
from experiments.reporting.typesetting import Table


def study_tables(study: Study) -> list[Table]:
    """Those that have a row, in the report's order."""
    tables = [*comparison_tables(study), *cost_tables(study), *scalability_tables(study)]
    return [table.without_empty("Query") for table in tables if table.rows]
