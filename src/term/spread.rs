//! The texts of large tables in a cluster. Each is held and numbered by one process, which its hash chooses.
//!
//! A text's id tells its owner and its position there, so joins compare such texts without seeing them. A process that
//! must see one asks its owner: in batches where the need is known beforehand, as for printing, and otherwise singly. After
//! many single requests it copies all texts of that owner, so the round trips are few whatever a program does.

use super::store::id;
use super::{Dictionary, Intern, Term, View};
use compact_str::CompactString;
use foldhash::HashMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex, OnceLock};

/// After this many single requests, all texts of their owner are copied. More spares more programs that memory, and
/// delays those that need it.
const SINGLE_REQUESTS: usize = 2000;
/// How many texts one request asks for. More means fewer round trips, and larger messages.
const BATCH: usize = 1 << 15;

/// The process that owns the text with this digest.
#[inline]
pub(crate) fn owner_of(digest: u64, processes: usize) -> usize {
    (((digest >> 32) * processes as u64) >> 32) as usize
}

/// The connection to a process that owns texts.
pub(crate) trait TextOwner: Send + Sync {
    fn position(&self, text: &str) -> Option<u32>;

    fn texts(&self, positions: &[u32]) -> Vec<String>;
}

/// The texts of one process, as another one or that one itself sees them.
pub(crate) struct TextPart {
    len: usize,
    /// All of them, on their owner and wherever they have been copied.
    whole: OnceLock<Arc<Dictionary>>,
    owner: Option<Box<dyn TextOwner>>,
    fetched: boxcar::Vec<CompactString>,
    /// For each position, [`ABSENT`], [`WANTED`], or one more than its place in `fetched`.
    places: OnceLock<Vec<AtomicU32>>,
    singles: Mutex<SingleRequests>,
}

const ABSENT: u32 = 0;
const WANTED: u32 = u32::MAX;

#[derive(Default)]
struct SingleRequests {
    count: usize,
    positions: HashMap<CompactString, Option<u32>>,
}

impl TextPart {
    pub fn own(texts: Arc<Dictionary>) -> Self {
        Self::new(texts.len(), texts.into(), None)
    }

    pub fn foreign(len: usize, owner: Box<dyn TextOwner>) -> Self {
        Self::new(len, OnceLock::new(), Some(owner))
    }

    fn new(len: usize, whole: OnceLock<Arc<Dictionary>>, owner: Option<Box<dyn TextOwner>>) -> Self {
        Self {
            len,
            whole,
            owner,
            fetched: boxcar::Vec::new(),
            places: OnceLock::new(),
            singles: Mutex::default(),
        }
    }

    fn owner(&self) -> &dyn TextOwner {
        self.owner.as_deref().expect("a process has all of its own texts")
    }

    fn place(&self, position: u32) -> &AtomicU32 {
        &self.places.get_or_init(|| (0..self.len).map(|_| AtomicU32::new(ABSENT)).collect())
            [position as usize]
    }

    fn fetch(&self, positions: &[u32]) {
        for (&position, text) in positions.iter().zip(self.owner().texts(positions)) {
            self.place(position).store(self.fetched.push(text.into()) as u32 + 1, Release);
        }
    }

    /// Counts a single request, and makes the copy in its place if there have been too many.
    fn may_ask(&self, singles: &mut SingleRequests) -> bool {
        singles.count += 1;
        let copy = || {
            let mut copy = Dictionary::default();
            for start in (copy.len()..self.len).step_by(BATCH) {
                let positions: Vec<u32> = (start as u32..self.len.min(start + BATCH) as u32).collect();
                self.owner().texts(&positions).iter().for_each(|text| _ = copy.intern(View::Symbol(text)));
            }
            Arc::new(copy)
        };
        _ = (singles.count > SINGLE_REQUESTS).then(|| self.whole.get_or_init(copy));
        singles.count <= SINGLE_REQUESTS
    }

    fn text(&self, position: u32) -> &str {
        loop {
            if let Some(whole) = self.whole.get() {
                return whole.text(position).expect("the id of a text");
            }
            match self.place(position).load(Acquire) {
                ABSENT | WANTED if self.may_ask(&mut self.singles.lock().expect("no panic")) => {
                    self.fetch(&[position])
                }
                ABSENT | WANTED => {}
                place => return &self.fetched[place as usize - 1],
            }
        }
    }

    fn position(&self, text: &str) -> Option<u32> {
        if self.whole.get().is_none() {
            let mut singles = self.singles.lock().expect("no panic");
            if let Some(&known) = singles.positions.get(text) {
                return known;
            }
            if self.may_ask(&mut singles) {
                return *singles.positions.entry(text.into()).or_insert(self.owner().position(text));
            }
        }
        self.whole.get()?.get(View::Symbol(text)).map(Term::position)
    }
}

pub(crate) struct SpreadTexts {
    /// How many terms come before them.
    first: usize,
    /// One for each process. Their ids alternate, so that they are dense.
    parts: Vec<TextPart>,
}

// A text is only ever added whole, so a panic cannot leave them half changed.
impl std::panic::UnwindSafe for SpreadTexts {}
impl std::panic::RefUnwindSafe for SpreadTexts {}

impl std::fmt::Debug for SpreadTexts {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_list().entries(self.parts.iter().map(|part| part.len)).finish()
    }
}

impl SpreadTexts {
    pub fn new(common: &Dictionary, parts: Vec<TextPart>) -> Self {
        Self { first: common.len(), parts }
    }

    /// How many ids these and the terms before them take.
    pub fn end(&self) -> usize {
        self.first + self.parts.len() * self.parts.iter().map(|part| part.len).max().unwrap_or(0)
    }

    #[inline]
    pub fn term(&self, owner: usize, position: u32) -> Term {
        id(self.first + position as usize * self.parts.len() + owner)
    }

    /// The owner and the position of a term, which must be one of these.
    fn locate(&self, term: Term) -> (usize, u32) {
        let number = term.position() as usize - self.first;
        (number % self.parts.len(), (number / self.parts.len()) as u32)
    }

    pub(super) fn text(&self, term: Term) -> &str {
        let (owner, position) = self.locate(term);
        self.parts[owner].text(position)
    }

    pub(super) fn find(&self, view: View<'_>) -> Option<Term> {
        let View::Symbol(text) = view else { return None };
        let owner = owner_of(view.digest()?, self.parts.len());
        Some(self.term(owner, self.parts[owner].position(text)?))
    }

    /// Fetches, in batches, each of these texts that `wanted` gives to its argument.
    pub(super) fn fetch(&self, wanted: impl FnOnce(&mut dyn FnMut(Term))) {
        let mut batches = vec![Vec::new(); self.parts.len()];
        wanted(&mut |term| {
            let (owner, position) = self.locate(term);
            let (part, batch) = (&self.parts[owner], &mut batches[owner]);
            if part.whole.get().is_none()
                && part.place(position).compare_exchange(ABSENT, WANTED, Relaxed, Relaxed).is_ok()
            {
                batch.push(position);
                if batch.len() == BATCH {
                    part.fetch(&std::mem::take(batch));
                }
            }
        });
        self.parts
            .iter()
            .zip(batches)
            .filter(|(_, batch)| !batch.is_empty())
            .for_each(|(part, batch)| part.fetch(&batch));
    }
}
