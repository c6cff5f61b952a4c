import gc
import io

import pytest
from mcap.reader import make_reader
from mcap.records import ChunkIndex
from mcap.writer import Writer

from companion.recording.mcap_writer import new_writer


def flushed(make, chunks):
    file = io.BytesIO()
    writer = make(file)
    writer.start()
    schema = writer.register_schema("any", "jsonschema", b"{}")
    channels = [writer.register_channel(topic, "json", schema) for topic in ("/a", "/b")]
    for number in range(chunks):
        writer.add_message(channels[number % 2], number, b"%d" % number**3, number)
        writer.flush()
    return writer, file


@pytest.mark.parametrize("chunks", [0, 1, 5000])
def test_the_file_is_the_one_that_the_library_writes(chunks):
    (ours, packed), (theirs, plain) = flushed(new_writer, chunks), flushed(Writer, chunks)
    ours.finish()
    theirs.finish()
    assert packed.getvalue() == plain.getvalue()
    packed.seek(0)
    assert len(make_reader(packed).get_summary().chunk_indexes) == chunks


@pytest.mark.parametrize(("make", "kept"), [(new_writer, 0), (Writer, 50)])
def test_only_the_library_keeps_an_object_for_each_flush(make, kept):
    def records():
        gc.collect()
        return sum(type(each) is ChunkIndex for each in gc.get_objects())

    before = records()
    writer, _ = flushed(make, 50)
    assert records() - before == kept
    writer.finish()
