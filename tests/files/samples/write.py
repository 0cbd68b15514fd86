"""Writes the binary samples in this folder, with the programs that users' files come from."""

import datetime
import decimal
import lzma
from pathlib import Path

import openpyxl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet

FOLDER = Path(__file__).parent
LEFT = datetime.datetime(2024, 3, 5, 8, 15, 0, 250000)

table = pa.table(
    {
        "town": pa.array(["Tromsø", "7"]).dictionary_encode(),
        "km": pa.array([3, None], pa.uint16()),
        "share": pa.array([0.1, 0.5], pa.float32()),
        "price": [decimal.Decimal("12.50"), decimal.Decimal("-0.01")],
        "day": [LEFT.date(), datetime.date(1969, 12, 31)],
        "left": pa.array([LEFT, LEFT], pa.timestamp("ns", "Europe/Oslo")),
        "stops": [["a", "b c"], []],
        "address": [{"city": "oslo"}, None],
        "open": [True, False],
    }
)
for codec in ["snappy", "zstd", "gzip", "brotli", "lz4"]:
    pyarrow.parquet.write_table(table, FOLDER / f"{codec}.parquet", compression=codec)
pyarrow.feather.write_feather(table, FOLDER / "towns.feather")

workbook = openpyxl.Workbook()
workbook.active.title = "Empty"
sheet = workbook.create_sheet("Trips")
sheet["B1"] = "Trips in March"
rows = [
    ["Town", "km", "Day", "Left", "At"],
    ['Mo, "i"\nRana', 0.1 + 0.2, LEFT.date(), LEFT.replace(microsecond=0), datetime.time(8, 15)],
    ["007", 12, LEFT.date(), LEFT.date(), datetime.timedelta(hours=25, minutes=10)],
]
for row, cells in enumerate(rows, start=3):
    for column, cell in enumerate(cells, start=2):
        sheet.cell(row, column, cell)
workbook.create_sheet("Notes").append(["note", "checked"])
workbook.save(FOLDER / "trips.xlsx")

(FOLDER / "knows.csv.xz").write_bytes(lzma.compress(b"ann,bo,0.85\nbo,cy,0.5\n"))
