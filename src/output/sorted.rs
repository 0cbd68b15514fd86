//! Puts one predicate's lines in order and writes them on several threads.
//!
//! Dictionary encoding: each distinct term is ranked and spelled once, so sorting compares integers and writing copies
//! bytes. A counting sort on the first argument cuts the lines into chunks, and each chunk is then sorted on its own.

use crate::runtime::Visitor;
use crate::term::{Term, Terms};
use foldhash::HashMap;
use std::io::{self, Write};
use std::ops::Range;

/// About how many lines one thread sorts and formats at a time. More means fewer handovers between threads, but larger
/// buffers and less parallelism on a small result.
const CHUNK_LINES: usize = 1 << 15;
/// The bytes reserved for each line of a chunk. More saves regrowing the buffer, and wastes memory on short lines.
const BYTES_PER_LINE: usize = 32;

/// Lines in order of their first argument. The rest of the order is made chunk by chunk.
pub(super) struct Lines {
    /// The distinct terms, in order.
    pub terms: Vec<Term>,
    arity: usize,
    width: usize,
    ranks: Vec<u32>,
    values: Vec<f64>,
    chunks: Vec<Range<usize>>,
}

impl Lines {
    /// Collects the lines. `rows` is called twice, and must visit the same rows each time, with an atom's values best
    /// first.
    pub fn gather(arity: usize, width: usize, store: &Terms, rows: impl Fn(&mut Visitor)) -> Self {
        // Holds how many lines start with each term, and later the term's rank.
        let mut numbers: HashMap<Term, usize> = HashMap::default();
        let mut count = 0;
        rows(&mut |row, _| {
            count += 1;
            for (column, &term) in row.iter().enumerate() {
                *numbers.entry(term).or_default() += usize::from(column == 0);
            }
        });
        let mut terms: Vec<Term> = numbers.keys().copied().collect();
        terms.sort_unstable_by(|&a, &b| store.compare(a, b));
        let (mut next, mut chunks, mut start, mut end) = (Vec::new(), Vec::new(), 0, 0);
        for (rank, &term) in terms.iter().enumerate() {
            if end - start >= CHUNK_LINES {
                chunks.push(std::mem::replace(&mut start, end)..end);
            }
            next.push(end);
            end += numbers.insert(term, rank).expect("a counted term");
        }
        chunks.push(start..count);
        next.push(0);

        let (mut ranks, mut values) = (vec![0; count * arity], vec![0.0; count * width]);
        rows(&mut |row, value| {
            let first = row.first().map_or(0, |term| numbers[term]);
            let line = next[first];
            next[first] += 1;
            for (column, term) in row.iter().enumerate() {
                ranks[line * arity + column] = if column == 0 { first } else { numbers[term] } as u32;
            }
            values[line * width..][..width].iter_mut().zip(value).for_each(|(slot, &part)| *slot = part);
        });
        Self { terms, arity, width, ranks, values, chunks }
    }

    /// The ranks and the value of a line.
    #[inline]
    pub fn line(&self, line: usize) -> (&[u32], &[f64]) {
        (&self.ranks[line * self.arity..][..self.arity], &self.values[line * self.width..][..self.width])
    }

    /// The numbers of all lines, in order.
    pub fn order(&self) -> Vec<usize> {
        self.chunks.iter().flat_map(|chunk| self.sorted(chunk.clone())).collect()
    }

    fn sorted(&self, chunk: Range<usize>) -> impl Iterator<Item = usize> + use<> {
        let ranks = |line: usize| self.line(line).0;
        let leading =
            |line: usize| ranks(line).iter().take(2).fold(0, |key, &rank| key << 32 | u64::from(rank));
        let mut order: Vec<(u64, usize)> = chunk.map(|line| (leading(line), line)).collect();
        if self.arity <= 2 {
            order.sort_unstable();
        } else {
            order.sort_unstable_by(|a, b| {
                a.0.cmp(&b.0).then_with(|| (ranks(a.1), a.1).cmp(&(ranks(b.1), b.1)))
            });
        }
        order.into_iter().map(|(_, line)| line)
    }

    /// Writes all lines in order. `format` appends one line to a buffer.
    pub fn write(
        &self,
        threads: usize,
        out: &mut dyn Write,
        format: impl Fn(&[u32], &[f64], &mut Vec<u8>) + Sync,
    ) -> io::Result<()> {
        let text_of = |chunk: &Range<usize>| {
            let mut text = Vec::with_capacity(chunk.len() * BYTES_PER_LINE);
            self.sorted(chunk.clone())
                .map(|line| self.line(line))
                .for_each(|(ranks, value)| format(ranks, value, &mut text));
            text
        };
        if self.chunks.len() < 2 {
            return self.chunks.iter().try_for_each(|only| out.write_all(&text_of(only)));
        }
        std::thread::scope(|scope| {
            let start = |thread: usize| {
                let (sender, receiver) = std::sync::mpsc::sync_channel(1);
                // A failed write drops the receivers, which ends the threads.
                scope.spawn(move || {
                    self.chunks
                        .iter()
                        .skip(thread)
                        .step_by(threads)
                        .all(|it| sender.send(text_of(it)).is_ok())
                });
                receiver
            };
            let receivers: Vec<_> = (0..threads).map(start).collect();
            let mut in_turn = receivers.iter().cycle().take(self.chunks.len());
            in_turn.try_for_each(|receiver| out.write_all(&receiver.recv().expect("no writer panicked")))
        })
    }
}

/// The text of each of a list of terms, in one buffer.
pub(super) struct Spellings {
    text: Vec<u8>,
    starts: Vec<usize>,
}

impl Spellings {
    pub fn new(terms: &[Term], mut spell: impl FnMut(Term, &mut Vec<u8>)) -> Self {
        let (mut text, mut starts) = (Vec::new(), vec![0]);
        for &term in terms {
            spell(term, &mut text);
            starts.push(text.len());
        }
        Self { text, starts }
    }

    #[inline]
    pub fn get(&self, rank: u32) -> &[u8] {
        &self.text[self.starts[rank as usize]..self.starts[rank as usize + 1]]
    }
}
