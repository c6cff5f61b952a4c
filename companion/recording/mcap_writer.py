"""An MCAP writer for a log that is flushed twice a second for days.

Each flush ends a chunk, and the index of all chunks is written only at the end of the file. As the
library keeps it, that index takes over 100 MB of memory a day. Here it is kept compressed.
"""

import zlib
from collections.abc import Iterator
from typing import IO

from mcap.data_stream import RecordBuilder
from mcap.records import ChunkIndex
from mcap.writer import Writer


def new_writer(file: IO[bytes]) -> Writer:
    writer = Writer(file)
    vars(writer)["_Writer__chunk_indices"] = _PackedIndex()  # the library has no option for this
    return writer


class _PackedIndex:
    """To the writer it is a list with one record, which writes all that were appended."""

    def __init__(self) -> None:
        self._compressor, self._packed = zlib.compressobj(), list[bytes]()

    def append(self, index: ChunkIndex) -> None:
        builder = RecordBuilder()
        index.write(builder)
        if block := self._compressor.compress(builder.end()):
            self._packed.append(block)

    def __iter__(self) -> Iterator["_PackedIndex"]:
        yield self

    def write(self, builder: RecordBuilder) -> None:
        builder.write(zlib.decompress(b"".join([*self._packed, self._compressor.flush()])))
