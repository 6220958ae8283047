"""How large an input may be. Beyond these, a file is refused before it can exhaust a worker's memory."""

MAX_FILE_BYTES = 1 << 30
MAX_UNPACKED_BYTES = 2 << 30
MAX_COLUMNS = 16_384
MAX_TEXT_CELLS = 200_000_000
# A sheet is held as a full rectangle, at 32 bytes a cell, however few of its cells are filled.
MAX_SHEET_CELLS = 50_000_000
# The header and the first readings must lie within this many rows of the top.
MAX_HEAD_ROWS = 400
MAX_LINE_BYTES = 1 << 20
MAX_MEMBERS = 10_000
# Archives within archives.
MAX_ARCHIVE_DEPTH = 3
# Collections within collections, in PQDIF.
MAX_NESTING = 32
