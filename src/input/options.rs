//! The options of a table: separator, header, encoding, decimal mark, order of dates, missing cells and inner table.
//!
//! An option that is `None` is left to detection. Directives and the command line both set options by name, through `set`.

use super::dates::DateOrder;
use super::split::Separator;
use encoding_rs::Encoding;

#[derive(Clone, Debug, Default)]
pub(crate) struct TableOptions {
    pub(super) separator: Option<Separator>,
    pub(super) header: Option<bool>,
    pub encoding: Option<&'static Encoding>,
    pub(super) decimal_comma: Option<bool>,
    pub(super) dates: Option<DateOrder>,
    pub(super) missing: Option<Missing>,
    /// The table, sheet or member to read, if the file has several.
    pub(super) table: Option<String>,
}

/// What becomes of a row with a null, an absent key or an empty cell.
#[derive(Clone, Debug)]
pub(super) enum Missing {
    Skip,
    /// It has this text there.
    Fill(String),
}

impl TableOptions {
    /// Sets an option by its name. The error is a hint that says which names or values are allowed.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), &'static str> {
        match (name, value) {
            ("separator", "tab" | "\\t") => self.separator = Some(Separator::Byte(b'\t')),
            ("separator", "blanks" | " ") => self.separator = Some(Separator::Blanks),
            ("separator", _) if value.len() == 1 && !value.contains(['"', '\n', '\r']) => {
                self.separator = Some(Separator::Byte(value.as_bytes()[0]));
            }
            ("separator", _) => return Err("a separator is tab, blanks, or one ASCII character such as ';'"),
            ("header", "yes" | "no") => self.header = Some(value == "yes"),
            ("header", _) => return Err("header is yes or no"),
            ("encoding", _) => {
                let known = Encoding::for_label_no_replacement(value.as_bytes());
                self.encoding = Some(
                    known.ok_or("an encoding has a name such as 'utf-8', 'windows-1251' or 'shift_jis'")?,
                );
            }
            ("decimal", "." | ",") => self.decimal_comma = Some(value == ","),
            ("decimal", _) => return Err("the decimal mark is '.' or ','"),
            ("dates", "dmy") => self.dates = Some(DateOrder::DayFirst),
            ("dates", "mdy") => self.dates = Some(DateOrder::MonthFirst),
            ("dates", _) => return Err("dates is 'dmy' or 'mdy'"),
            ("missing", "skip") => self.missing = Some(Missing::Skip),
            ("missing", _) => self.missing = Some(Missing::Fill(value.to_owned())),
            ("table", _) => self.table = Some(value.to_owned()),
            _ => {
                return Err("the options are separator, header, encoding, decimal, dates, missing and table");
            }
        }
        Ok(())
    }
}
