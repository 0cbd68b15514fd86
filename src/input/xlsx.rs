//! Reads one sheet of an Excel workbook. The sheet is written out as CSV for `delimited`, so its header and its cells
//! follow the same rules, and a workbook gives what its export gives. Row numbers serve as lines.

use super::bytes::{BUFFER_BYTES, Seekable, from_thread};
use super::dates::{DAY, iso_time};
use super::decode::TextStream;
use super::delimited;
use super::split::Separator;
use super::table::TableReader;
use crate::error::Diagnostic;
use crate::term::Number;
use calamine::{DataRef, ExcelDateTime, Reader, SheetType, SheetVisible, Xlsx, XlsxError};
use std::io::{self, BufWriter, Write};

type Workbook = Xlsx<Box<dyn Seekable>>;

/// The largest sheet that Excel can have.
const MOST_ROWS: u32 = 1 << 20;
const MOST_COLUMNS: u32 = 1 << 14;

struct Cell {
    row: u32,
    column: u32,
    text: String,
}

pub(super) fn read(reader: &mut TableReader, bytes: Box<dyn Seekable>) -> Result<(), Diagnostic> {
    let request = reader.request.clone();
    let failed = |cause: XlsxError| request.unreadable(&io::Error::other(cause));
    let mut workbook = Workbook::new(bytes).map_err(failed)?;
    let is_named = request.options.table.is_some();
    let sheets = workbook.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
    let shown = sheets.filter(|sheet| is_named || sheet.visible == SheetVisible::Visible);
    let mut names: Vec<String> = shown.map(|sheet| sheet.name.clone()).collect();
    if names.len() > 1 && !is_named {
        // A new workbook often has empty sheets.
        names.retain(|name| !cells(&mut workbook, name, &|found| found == 0).is_ok_and(|it| it.is_empty()));
    }
    let name = &names[reader.choose(&names, "sheet", &[])?];
    let mut cells = cells(&mut workbook, name, &|_| reader.should_continue()).map_err(failed)?;
    cells.sort_by_key(|cell| (cell.row, cell.column));
    let options = &mut reader.request.options;
    (options.separator, options.encoding) = (Some(Separator::Byte(b',')), Some(encoding_rs::UTF_8));
    // The decimal mark is that of the export below, whatever the option says of other files.
    options.decimal_comma = options.decimal_comma.filter(|is_comma| !is_comma);
    let export = from_thread(reader.alarm, move |out| write_csv(&cells, out));
    let (stream, text) = TextStream::over(&reader.request, export).with_start()?;
    delimited::read(reader, stream, text, true)
}

/// The cells that are not empty, for as long as `goes_on` says, which gets their number.
fn cells(
    workbook: &mut Workbook,
    sheet: &str,
    goes_on: &dyn Fn(usize) -> bool,
) -> Result<Vec<Cell>, XlsxError> {
    let (mut sheet, mut cells) = (workbook.worksheet_cells_reader(sheet)?, Vec::new());
    while let Some(cell) = sheet.next_cell()?.filter(|_| goes_on(cells.len())) {
        let ((row, column), text) = (cell.get_position(), text_of(cell.get_value()));
        if row >= MOST_ROWS || column >= MOST_COLUMNS {
            return Err(XlsxError::Unexpected("a cell lies outside the sheet"));
        }
        cells.extend((!text.is_empty()).then_some(Cell { row, column, text }));
    }
    Ok(cells)
}

fn text_of(value: &DataRef) -> String {
    match value {
        DataRef::Int(integer) => integer.to_string(),
        // Excel shows 15 digits, and the others are the noise of its floats.
        DataRef::Float(float) => Number::from_f64(*float)
            .and_then(|number| if number.as_integer().is_some() { Some(number) } else { number.as_result() })
            .map_or_else(|| float.to_string(), |number| number.to_string()),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::DateTime(moment) => iso_form(moment),
        DataRef::Error(error) => error.to_string(),
        DataRef::Empty => String::new(),
    }
}

/// Excel has one type for dates, times and both. It counts days, so a time alone is below 1.
fn iso_form(moment: &ExcelDateTime) -> String {
    const LAST_DAY: f64 = 2_958_466.0;
    let days = moment.as_f64();
    let milliseconds = (days * DAY as f64 * 1e3).round() as i64;
    let time = |milliseconds: i64| iso_time(milliseconds / 1000, &format!("{:03}", milliseconds % 1000));
    if !(0.0..LAST_DAY).contains(&days) {
        return days.to_string();
    }
    if moment.is_duration() || days < 1.0 {
        return time(milliseconds);
    }
    let (year, month, day, hour, minute, second, thousandths) = moment.to_ymd_hms_milli();
    let date = format!("{year:04}-{month:02}-{day:02}");
    match ((i64::from(hour) * 60 + i64::from(minute)) * 60 + i64::from(second)) * 1000
        + i64::from(thousandths)
    {
        0 => date,
        since_midnight => format!("{date}T{}Z", time(since_midnight)),
    }
}

/// Each row of the sheet is one record, from the first column that has a cell to the last.
fn write_csv(cells: &[Cell], out: &mut dyn Write) -> io::Result<()> {
    let columns = || cells.iter().map(|cell| cell.column);
    let (first, last) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let (mut out, mut next_row) = (BufWriter::with_capacity(BUFFER_BYTES, out), 0);
    for row in cells.chunk_by(|a, b| a.row == b.row) {
        let mut line = "\n".repeat((row[0].row - next_row) as usize);
        let mut column = first;
        for cell in row {
            line.extend((column..cell.column).map(|_| ','));
            match cell.text.contains([',', '"', '\n', '\r']) {
                true => line.push_str(&format!("\"{}\"", cell.text.replace('"', "\"\""))),
                false => line.push_str(&cell.text),
            }
            column = cell.column;
        }
        line.extend((column..last).map(|_| ','));
        writeln!(out, "{line}")?;
        next_row = row[0].row + 1;
    }
    out.flush()
}
