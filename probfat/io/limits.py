"""How much input is accepted. Past these limits a refusal comes before the work."""

from pathlib import Path

from probfat.errors import InputError
from probfat.io.stamps import note_reading

MEGABYTE = 2**20
TEXT_BYTES = 1024 * MEGABYTE
WORKBOOK_BYTES = 512 * MEGABYTE  # unpacked
WORKBOOK_CELLS = 20_000_000
STUDY_BYTES = 4 * MEGABYTE
STUDY_NESTING = 20
ROWS = 50_000_000
COLUMNS = 2_000
TEXT_CELLS = 200_000_000
PIXELS = 200_000_000
TESTS = 100_000
PARTS = 1_000_000


def require_file(path: Path, most_bytes: int) -> None:
    """Refuse a path that is missing, is no regular file, is empty or is too large."""
    try:
        if path.is_dir():
            raise InputError("this is a folder. Name a file in it.")
        size = path.stat().st_size
        if not path.is_file():
            raise InputError("this is not a regular file. Save the data to a file first.")
        path.open("rb").close()
    except FileNotFoundError:
        raise InputError("the file was not found. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be opened ({cause}). Check its name and permissions.") from None
    if size == 0:
        raise InputError("the file is empty. Save it again.")
    require_within(size // MEGABYTE, most_bytes // MEGABYTE, "MB")
    note_reading(path)


def require_within(amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(f"{amount:,.0f} {unit} is over the limit of {limit:,} {unit}. Split or trim the file.")
