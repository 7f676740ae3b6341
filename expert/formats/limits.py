"""How large an input may be. Each limit is far above a real network, and is checked before the work that it guards."""

MAX_FILE_BYTES = 400_000_000  # also what a workbook may unpack to
MAX_ROWS = 1_000_000  # buses, links, loads, ...: each on its own
MAX_CELLS = 40_000_000  # values in one file, of any kind
MAX_PACKING = 100  # unpacked over packed size of a workbook; real ones come to 5 to 20
