"""Finds and reads the table in an Excel workbook, xlsx or xls.

python-calamine is faster than openpyxl, but reads an error cell as an empty one, and ends the
process when a stray cell lies far from the table.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import IO, Any

from tkus.core import limits
from tkus.core.errors import InputError
from tkus.io.asking import Unclear
from tkus.io.cells.column import UNCOMPUTED, clean
from tkus.io.formats.rows import HEADER_SEARCH_ROWS, Batch, Row, in_batches, table_of_rows
from tkus.io.logs.headers import header_rank
from tkus.io.logs.table import Table
from tkus.io.notes import tell
from tkus.io.options import Options
from tkus.io.source import Source, check_size, explaining

Sheet = Callable[[], Iterator[Row]]
"""Gives the rows from the first, anew each time."""

_ROLES_OF_A_LOG = 3
_SCAN_BYTES = 2**16
_MOST_ROWS = 2**20
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
# How a workbook stores a control character, such as a carriage return, or an underscore before x.
_ESCAPE = re.compile("_x(00[01][0-9A-Fa-f]|005[Ff])_")
_FORMULA_WITHOUT_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v\s*/>|<v></v>|</c>)")


def read_xlsx(source: Source, options: Options) -> Table:
    with _explaining_damage(source.name):
        lacks_values = _inspect(source)
        content = _transitional(source.content)
        values = _worksheets(content, data_only=True)
        formulas = _worksheets(content, data_only=False) if lacks_values else [None] * len(values)
    pairs = zip(values, formulas, strict=True)
    sheets = {sheet.title: partial(_xlsx_rows, source.name, sheet, typed) for sheet, typed in pairs}
    hidden = [sheet.title for sheet in values if sheet.sheet_state != "visible"]
    return _sheet_table(source.name, sheets, hidden, options)


@contextmanager
def _explaining_damage(source: str) -> Iterator[None]:
    with explaining(f"{source}: not a readable xlsx workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
        yield


def _transitional(content: bytes) -> bytes:
    """Strict Open XML differs in its namespaces, which openpyxl does not know."""
    archive, copy = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    if "_rels/.rels" not in archive.namelist() or not _STRICT.search(archive.read("_rels/.rels")):
        return content
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as usual:
        for name in archive.namelist():
            usual.writestr(name, _STRICT.sub(_USUAL, archive.read(name)))
    return copy.getvalue()


def _worksheets(content: bytes, data_only: bool) -> list[Any]:
    import openpyxl

    file = io.BytesIO(content)
    book = openpyxl.load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs store a wrong size, at which reading would stop.
    return list(book.worksheets)


def _xlsx_rows(source: str, values: Any, formulas: Any) -> Iterator[Row]:
    unescaped = partial(_ESCAPE.sub, lambda found: chr(int(found[1], 16)))
    rows = values.iter_rows(values_only=True)
    if formulas is not None:
        rows = map(_marking_formulas, values.iter_rows(), formulas.iter_rows())
    for _ in range(_MOST_ROWS // HEADER_SEARCH_ROWS + 2):
        with _explaining_damage(source):
            batch = list(islice(rows, HEADER_SEARCH_ROWS))
        if not batch:
            return
        for row in batch:
            yield [unescaped(cell) if type(cell) is str and "_x" in cell else cell for cell in row]
    raise InputError(f"{source}: not a readable xlsx workbook (over {_MOST_ROWS:,} rows)")


def _marking_formulas(values: Row, formulas: Row) -> Row:
    """A formula that gives empty text is stored as "str", and one never computed as a number."""
    return [
        UNCOMPUTED
        if typed.data_type == "f" and cell.value is None and cell.data_type != "str"
        else cell.value
        for cell, typed in zip(values, formulas, strict=True)
    ]


def _inspect(source: Source) -> bool:
    """Refuse what would exhaust the parser, and say whether some formula has no stored value."""
    archive = zipfile.ZipFile(io.BytesIO(source.content))
    check_size(sum(part.file_size for part in archive.infolist()), source.name)
    names = archive.namelist()
    if "mimetype" in names or "xl/workbook.bin" in names:
        raise InputError(f"{source.name}: ods and xlsb workbooks are not read. Save it as xlsx")
    lacks_values = False
    for part in archive.infolist():
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed in an unusual way")
        if not part.filename.endswith(("xml", "rels")):
            continue
        depth = 0
        for xml in _whole_tags(archive.open(part)):
            if b"<!ENTITY" in xml:
                raise InputError(f"{source.name}: XML entities are not read")
            others = xml.count(b"/>") + xml.count(b"<?") + xml.count(b"<!")
            depth += xml.count(b"<") - 2 * xml.count(b"</") - others
            if depth > limits.MAX_NESTING:
                raise InputError(f"{source.name}: XML nested over {limits.MAX_NESTING} deep")
            lacks_values = lacks_values or bool(b"<f" in xml and _FORMULA_WITHOUT_VALUE.search(xml))
    return lacks_values


def _whole_tags(file: IO[bytes]) -> Iterator[bytes]:
    """Pieces that split no cell and no tag. Without its NULs, UTF-16 has the same tags."""
    rest = b""
    while piece := file.read(_SCAN_BYTES):
        xml = rest + piece.replace(b"\0", b"")
        end = xml.rfind(b"<c ")
        end = end if end > 0 else xml.rfind(b"<")
        end = end if end > 0 else len(xml)
        yield xml[:end]
        rest = xml[end:]
    yield rest


def read_xls(source: Source, options: Options) -> Table:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE:
            try:
                when = xlrd.xldate_as_datetime(cell.value, book.datemode)
            except (OverflowError, ValueError):
                return "#NUM!"
            return when.time() if 0 <= cell.value < 1 else when
        if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0 and abs(cell.value) < 2**53:
            return int(cell.value)
        return cell.value

    def rows(sheet: Any) -> Iterator[Row]:
        return (list(map(value, row)) for row in sheet.get_rows())

    with explaining(f"{source.name}: not a readable xls workbook: damaged, or has a password"):
        book = xlrd.open_workbook(
            file_contents=source.content,
            logfile=io.StringIO(),
            encoding_override=options.encoding,
            ragged_rows=True,
        )
    sheets = {sheet.name: partial(rows, sheet) for sheet in book.sheets()}
    hidden = [sheet.name for sheet in book.sheets() if sheet.visibility]
    return _sheet_table(source.name, sheets, hidden, options)


def _sheet_table(
    source: str, sheets: Mapping[str, Sheet], hidden: Collection[str], options: Options
) -> Table:
    """Read the sheet that looks most like a log. A hidden one never wins over a visible table."""
    titles = list(sheets)
    if options.sheet is not None:
        titles = [t for t in titles if t.strip().casefold() == options.sheet.strip().casefold()]
        if not titles:
            known = ", ".join(sheets)
            raise InputError(f"{source}: no sheet is called {options.sheet!r}, only {known}")
    headers = {title: found for title in titles if (found := _find_header(sheets[title], options))}
    if not headers:
        raise InputError(f"{source}: the database is empty: the workbook holds no data")
    ranks = {title: header_rank(header, options) for title, (_, header) in headers.items()}
    visible = {title: rank for title, rank in ranks.items() if title not in hidden}
    tables = [title for title, (_, cells) in visible.items() if cells >= _ROLES_OF_A_LOG]
    if any(ranks[title][0] >= _ROLES_OF_A_LOG for title in tables):
        ranks = visible
    most = max(roles for roles, _ in ranks.values())
    leaders = [title for title in ranks if ranks[title][0] == most]
    title, *rivals = [title for title in leaders if title not in hidden] or [*tables, *leaders]
    if rivals:
        raise Unclear(
            f"{source}: choose a sheet with --sheet. The sheets are: {', '.join(sheets)}",
            [{"sheet": choice} for choice in (title, *rivals)],
        )
    if len(headers) > 1:
        which = "hidden sheet" if title in hidden else "sheet"
        tell(f"Reading the {which} {title!r}. --sheet chooses another.")
    number, header = headers[title]
    skipped = number - 1 if options.no_header else number
    padding = (None,) * len(header)

    def batches(_: object) -> Iterator[Batch]:
        # Cells do not shift in a workbook, so what stands beside the table is of no concern.
        rows = ((*row, *padding)[: len(header)] for row in islice(sheets[title](), skipped, None))
        return in_batches(rows, skipped + 1)

    name = f"{source}, sheet {title!r}"
    return table_of_rows(name, header, batches, not options.no_header, loads_all=True)


def _find_header(sheet: Sheet, options: Options) -> tuple[int, Row] | None:
    first_rows = enumerate(map(tuple, islice(sheet(), HEADER_SEARCH_ROWS)), start=1)
    filled = [(n, row) for n, row in first_rows if any(clean(cell) is not None for cell in row)]
    if filled and options.no_header:
        return filled[0][0], max((row for _, row in filled), key=len)

    def rank(numbered: tuple[int, Row]) -> tuple[int, int]:
        roles, cells = header_rank(numbered[1], options)
        return roles if roles > 1 else 0, cells

    return max(filled, key=rank, default=None)
