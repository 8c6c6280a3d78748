"""Bounds on input, each far above real use."""

MAX_FILE_BYTES = 512 * 2**20
MAX_UNPACKED_BYTES = 1024 * 2**20
MAX_DOCUMENT_BYTES = 16 * 2**20
MAX_DAYS = 20_000
