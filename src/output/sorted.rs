//! Puts one predicate's lines in order and writes them on several threads.
//!
//! Dictionary encoding: each distinct term is ranked and spelled once, so sorting compares integers and writing copies
//! bytes. A counting sort on the first argument cuts the lines into chunks, and each chunk is then sorted on its own.

use super::term_map::TermMap;
use crate::program::Facts;
use crate::runtime::Visitor;
use crate::term::{Term, Terms};
use crate::threads::on_threads;
use std::io::{self, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

/// About how many lines one thread sorts and formats at a time. More means fewer handovers between threads, but larger
/// buffers and less parallelism on a small result.
pub(super) const CHUNK_LINES: usize = 1 << 15;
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

/// What one shard knows of one of its terms.
#[derive(Clone, Copy, Default)]
struct Entry {
    rank: u32,
    /// How many of the shard's lines start with the term, and later where the next of them goes.
    lines: usize,
}

impl Lines {
    /// Collects lines with so many arguments and parts of a value, from so many shards on so many threads. `rows` is called
    /// twice for each shard, and must visit the same rows each time, with an atom's values best first.
    pub fn gather(
        (arity, width): (usize, usize),
        store: &Terms,
        (shards, threads): (usize, usize),
        rows: impl Fn(usize, &mut Visitor) + Sync,
    ) -> Self {
        let first = |row: &[Term]| row.first().copied().unwrap_or(Term::NIL);
        let mut entries = on_threads(threads, (0..shards).collect(), |shard| {
            let mut entries = TermMap::<Entry>::new();
            rows(shard, &mut |row, _| {
                entries.entry(first(row)).lines += 1;
                row.iter().skip(1).for_each(|&term| _ = entries.entry(term));
            });
            entries
        });
        let mut terms: Vec<Term> = entries.iter().flat_map(TermMap::terms).collect();
        terms.sort_unstable();
        terms.dedup();
        terms.sort_unstable_by(|&a, &b| store.compare(a, b));
        let (mut chunks, mut start, mut count) = (Vec::new(), 0, 0);
        for (term, rank) in terms.iter().zip(0..) {
            if count - start >= CHUNK_LINES {
                chunks.push(std::mem::replace(&mut start, count)..count);
            }
            for entry in entries.iter_mut().filter_map(|entries| entries.get_mut(*term)) {
                count += std::mem::replace(entry, Entry { rank, lines: count }).lines;
            }
        }
        chunks.push(start..count);

        // Each line has its own place, so these are plain stores, and the vectors keep their memory when they are converted.
        let ranks: Vec<AtomicU32> = vec![0; count * arity].into_iter().map(AtomicU32::new).collect();
        let values: Vec<AtomicU64> = vec![0; count * width].into_iter().map(AtomicU64::new).collect();
        on_threads(threads, entries.into_iter().enumerate().collect(), |(shard, mut entries)| {
            rows(shard, &mut |row, value| {
                let entry = entries.entry(first(row));
                let Entry { rank, lines: line } =
                    std::mem::replace(entry, Entry { lines: entry.lines + 1, ..*entry });
                for (column, (slot, term)) in ranks[line * arity..].iter().zip(row).enumerate() {
                    slot.store(if column == 0 { rank } else { entries.entry(*term).rank }, Relaxed);
                }
                values[line * width..][..width]
                    .iter()
                    .zip(value)
                    .for_each(|(slot, part)| slot.store(part.to_bits(), Relaxed));
            })
        });
        let ranks = ranks.into_iter().map(AtomicU32::into_inner).collect();
        let values = values.into_iter().map(|bits| f64::from_bits(bits.into_inner())).collect();
        Self { terms, arity, width, ranks, values, chunks }
    }

    pub fn len(&self) -> usize {
        self.chunks.last().map_or(0, |chunk| chunk.end)
    }

    /// Stretches of lines that can be sorted on their own.
    pub fn chunks(&self) -> impl Iterator<Item = Range<usize>> + '_ {
        self.chunks.iter().cloned()
    }

    /// The ranks and the value of a line.
    #[inline(always)]
    pub fn line(&self, line: usize) -> (&[u32], &[f64]) {
        (self.ranks_of(line), &self.values[line * self.width..][..self.width])
    }

    #[inline(always)]
    fn ranks_of(&self, line: usize) -> &[u32] {
        &self.ranks[line * self.arity..][..self.arity]
    }

    /// The rank of one argument in each line, in any order.
    pub fn column(&self, argument: usize) -> impl ExactSizeIterator<Item = u32> + '_ {
        self.ranks.chunks_exact(self.arity).map(move |ranks| ranks[argument])
    }

    /// The numbers of all lines, in order.
    pub fn order(&self) -> impl Iterator<Item = usize> + '_ {
        self.chunks().flat_map(|chunk| self.sorted(chunk))
    }

    /// The lines with these numbers as rows of terms.
    pub fn to_facts(&self, numbers: impl IntoIterator<Item = usize>) -> Facts {
        let (mut facts, mut row) = (Facts::new(self.arity, self.width), Vec::new());
        for (ranks, value) in numbers.into_iter().map(|number| self.line(number)) {
            row.clear();
            row.extend(ranks.iter().map(|&rank| self.terms[rank as usize]));
            facts.push(&row, value);
        }
        facts
    }

    /// The numbers of a chunk's lines, in order.
    pub fn sorted(&self, chunk: Range<usize>) -> std::vec::IntoIter<usize> {
        let ranks = |line: usize| self.ranks_of(line);
        let mut order = Vec::from_iter(chunk.clone());
        // Whole numbers often come from a table in order.
        if self.arity < 2 || chunk.map(ranks).is_sorted() {
            return order.into_iter();
        }
        let mut keys: Vec<u64> = Vec::new();
        for run in order.chunk_by_mut(|&a, &b| self.ranks[a * self.arity] == self.ranks[b * self.arity]) {
            let start = run[0];
            if u32::try_from(run.len()).is_ok() {
                // Sorting by the second argument and the place is far quicker on plain integers.
                keys.extend(run.iter().map(|&line| u64::from(ranks(line)[1]) << 32 | (line - start) as u64));
                keys.sort_unstable();
                run.iter_mut()
                    .zip(keys.drain(..))
                    .for_each(|(line, key)| *line = start + key as u32 as usize);
            }
            if self.arity > 2 || u32::try_from(run.len()).is_err() {
                run.sort_by_key(|&line| ranks(line));
            }
        }
        order.into_iter()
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
