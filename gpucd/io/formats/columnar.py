"""Parquet and Feather, through Arrow."""

from typing import Any

from gpucd.errors import InputError
from gpucd.graph.origin import Options
from gpucd.io.parsed import Parsed
from gpucd.io.source import Source
from gpucd.io.tables import frames
from gpucd.runtime import parallel


def as_frame(source: Source) -> frames.Frame:
    """The whole table, if it is within the limits."""
    import pyarrow

    try:
        table = (_parquet if source.data.startswith(b"PAR1") else _feather)(source, pyarrow.BufferReader(source.data))
        table.validate(full=True)
        return frames.as_frame(table)
    except InputError:
        raise
    except Exception as error:  # Arrow, its codecs and pandas' metadata each have their own for damaged bytes
        raise source.error(None, f"the file is truncated or damaged ({error})") from None


def _parquet(source: Source, reader: Any) -> Any:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(reader)
    groups = list(map(file.metadata.row_group, range(file.num_row_groups)))
    size = sum(max(group.total_byte_size, 8 * group.num_rows * group.num_columns) for group in groups)
    source.check_expansion(size, is_array=True)
    return file.read(use_threads=parallel.thread_count() > 1)


def _feather(source: Source, reader: Any) -> Any:
    import pyarrow

    options = pyarrow.ipc.IpcReadOptions(use_threads=parallel.thread_count() > 1)
    file, batches, size = pyarrow.ipc.open_file(reader, options=options), [], 0
    for number in range(file.num_record_batches):
        batches.append(batch := file.get_batch(number))
        source.check_expansion(size := size + max(batch.get_total_buffer_size(), batch.num_rows), is_array=True)
    return pyarrow.Table.from_batches(batches, file.schema)


def read(source: Source, options: Options) -> Parsed:
    """Read it as any other table."""
    edges, details = frames.read(as_frame(source)._replace(origin=source), options)
    return Parsed("parquet" if source.data.startswith(b"PAR1") else "feather", edges, details)
