"""Which tables a study has."""

from ..study import Study
from ..typesetting import Table
from .comparisons import comparison_tables
from .costs import cost_tables
from .scalability import scalability_tables


def study_tables(study: Study) -> list[Table]:
    """Those that have a row, in the report's order."""
    tables = [*comparison_tables(study), *cost_tables(study), *scalability_tables(study)]
    return [table.without_empty("Query") for table in tables if table.rows]
