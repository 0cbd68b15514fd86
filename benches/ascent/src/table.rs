//! The least that reads the workloads' tables: no quoting, and a malformed row panics.

use std::path::Path;
use std::str::Lines;

use rustc_hash::FxHashMap;

pub type Row = Vec<&'static str>;

/// The text is leaked, so that cells can be interned without being copied.
fn lines(data: &Path, file: &str) -> Result<Lines<'static>, String> {
    let path = data.join(file);
    let text =
        std::fs::read_to_string(&path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    Ok(text.leak().lines())
}

pub fn read(data: &Path, file: &str, separator: char) -> Result<Vec<Row>, String> {
    Ok(lines(data, file)?.map(|line| line.split(separator).collect()).collect())
}

/// Two tab-separated columns of ids. Large tables come this way, which allocates nothing per row.
pub fn numbered_pairs(data: &Path, file: &str) -> Result<Vec<(u32, u32)>, String> {
    Ok(converted(data, file, |cell| cell.parse().expect("an id"))?.map(Into::into).collect())
}

/// `N` tab-separated columns of text.
pub fn interned<const N: usize>(data: &Path, file: &str, names: &mut Names) -> Result<Vec<[u32; N]>, String> {
    Ok(converted(data, file, |cell| names.id(cell))?.collect())
}

fn converted<const N: usize>(
    data: &Path,
    file: &str,
    mut convert: impl FnMut(&'static str) -> u32,
) -> Result<impl Iterator<Item = [u32; N]>, String> {
    Ok(lines(data, file)?.map(move |line| {
        let mut cells = line.split('\t');
        std::array::from_fn(|_| convert(cells.next().expect("a full row")))
    }))
}

pub fn number(cell: &str) -> f64 {
    cell.parse().unwrap_or_else(|_| panic!("`{cell}` is not a number"))
}

/// Gives names consecutive ids from 0.
#[derive(Default)]
pub struct Names(FxHashMap<&'static str, u32>);

impl Names {
    pub fn id(&mut self, name: &'static str) -> u32 {
        let next = self.count();
        *self.0.entry(name).or_insert(next)
    }

    pub fn count(&self) -> u32 {
        self.0.len() as u32
    }

    /// The ids of the first two cells of each row.
    pub fn pairs(&mut self, rows: &[Row]) -> Vec<(u32, u32)> {
        rows.iter().map(|row| (self.id(row[0]), self.id(row[1]))).collect()
    }
}
