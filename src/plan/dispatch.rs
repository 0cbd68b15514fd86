//! A discrimination index over the rules that scan one relation. It hands a row to just those scans whose constants it
//! has, so a rule costs nothing for rows that it does not match. A row costs one hash lookup for each set of columns in
//! which some scan has constants.

use super::Scan;
use crate::term::Term;
use foldhash::HashMap;
use smallvec::SmallVec;

/// A key with up to this many constants needs no allocation. More make every key larger.
const INLINE_CONSTANTS: usize = 4;

type Constants = SmallVec<[Term; INLINE_CONSTANTS]>;
type ByConstants = HashMap<Constants, Vec<usize>>;

/// The readers of one relation, by number.
#[derive(Clone, Default)]
pub(crate) struct Dispatch {
    /// The readers that ask for no constant.
    general: Vec<usize>,
    /// For each set of columns that some reader has constants in, the readers by those constants.
    selective: Vec<(Vec<usize>, ByConstants)>,
}

impl Dispatch {
    pub fn add(&mut self, reader: usize, scan: Option<&Scan>) {
        let (columns, constants): (Vec<usize>, Constants) =
            scan.into_iter().flat_map(Scan::constants).unzip();
        if columns.is_empty() {
            return self.general.push(reader);
        }
        let at = self.selective.iter().position(|known| known.0 == columns).unwrap_or_else(|| {
            self.selective.push((columns, HashMap::default()));
            self.selective.len() - 1
        });
        self.selective[at].1.entry(constants).or_default().push(reader);
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        let selective = self.selective.iter().flat_map(|(_, readers)| readers.values().flatten());
        self.general.iter().chain(selective).copied()
    }

    #[inline]
    pub fn for_each(&self, term_in: impl Fn(usize) -> Term, mut visit: impl FnMut(usize)) {
        self.general.iter().for_each(|&reader| visit(reader));
        for (columns, readers) in &self.selective {
            let constants: Constants = columns.iter().map(|&column| term_in(column)).collect();
            readers.get(&constants).into_iter().flatten().for_each(|&reader| visit(reader));
        }
    }
}
