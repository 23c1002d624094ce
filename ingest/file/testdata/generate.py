"""Writes the Parquet samples with Apache Arrow.

    pip install pyarrow
    python generate.py
"""
from datetime import date, datetime, time, timezone
from decimal import Decimal
from pathlib import Path
from uuid import UUID

import pyarrow as pa
import pyarrow.parquet as pq

HERE: Path = Path(__file__).resolve().parent
TIMES: list[datetime] = [datetime(2026, 3, 1, 9, 30, 0, 250), datetime(2026, 3, 1, 9, 29), datetime(1969, 12, 31, 23, 59, 59, 500000)]

table: pa.Table = pa.table({
    "from": pa.array(["Zoë", "007", None]).dictionary_encode(),
    "to": pa.array([2**64 - 1, 7, 1], pa.uint64()),
    "time": pa.array([t.replace(tzinfo=timezone.utc) for t in TIMES], pa.timestamp("us", "UTC")),
    "local": pa.array(TIMES, pa.timestamp("ns")),
    "day": pa.array([date(2026, 3, 1)] * 3),
    "clock": pa.array([time(9, 30, 0, 250000), time(9, 29), None], pa.time32("ms")),
    "amount": pa.array([Decimal("123456789012345678901234567.89"), Decimal("-0.07"), None], pa.decimal128(38, 2)),
    "fee": pa.array([Decimal("1.250"), None, None], pa.decimal128(9, 3)),
    "rate": pa.array([0.1, float("nan"), 1], pa.float32()),
    "tags": pa.array([["a", "b"], [], None]),
    "card": pa.array([{"present": True, "hash": b"\x00\xff"}, None, None]),
    "uuid": pa.array([UUID(int=1).bytes] * 3, pa.uuid()),
})
pq.write_table(table, HERE / "arrow.parquet", row_group_size=2, store_decimal_as_integer=True, store_schema=False, write_statistics=False)
pq.write_table(table.select(["from", "to", "time"]), HERE / "spark.parquet", flavor="spark", compression="zstd", store_schema=False, write_statistics=False)
