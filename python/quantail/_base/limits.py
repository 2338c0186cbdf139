"""The largest input that is taken. Each is far above real use, and keeps memory under 4 GB."""

from quantail._base.errors import InputError

ASSETS = 20_000
ASSETS_IN_A_MATRIX = 3_000
COMMON_FACTORS = 500
POSITIONS = 500_000
LOANS = 2_500_000
LEGS = 2_000_000  # positions, counting each delivery and each fixing
PAYMENTS = 20_000_000  # of all bonds and swaps
DATES = 100_000  # of one position
BARRIER_FIXINGS = 5_000
TENORS = 100  # of one curve
DIMENSION = 100_000
LEVELS = 100
HEDGES = 500  # instruments
KEPT_EVALUATIONS = 30_000_000  # of a comparison, which keeps its scenarios
FILE_BYTES = 128 * 2**20
BOOK_FILE_BYTES = 64 * 2**20
UNPACKED_BYTES = 512 * 2**20  # of a workbook or a Parquet file, and of the text in its cells
CELLS = 20_000_000
ROWS = 5_000_000
XLS_ROWS = 1_000_000  # of all the sheets of a legacy workbook, which are all loaded
COLUMNS = 200_000
WORKBOOK_PART_BYTES = 32 * 2**20  # of its styles, or its list of sheets


def require_within(count: int, limit: int, what: str, fix: str) -> None:
    if count > limit:
        raise InputError(f"{count:,} {what} is past the limit of {limit:,}. {fix}")
