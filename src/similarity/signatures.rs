//! The count filter, as a bit-sliced signature file over texts of one size.
//!
//! Features are hashed to *planes*, and a plane has one bit for each text, set if the text has such a feature. A search
//! reads only the planes of its own features, and counts the misses of 256 texts at once, with counters that are
//! bit-sliced too. That takes linear time, but under a nanosecond for each text, and it serves any bound.

/// One bit for each of [`LANES`] texts. The compiler turns the loops over it into vector instructions.
type Block = [u64; 4];
const LANES: usize = 64 * 4;
/// A text has this many planes for each feature. More makes collisions rarer, and costs a bit for each text and plane.
const PLANES_PER_FEATURE: usize = 4;
/// With this many planes, the letters of ASCII do not collide.
const FEWEST_PLANES: usize = 128;
/// More would keep the filter sharp for texts of over a thousand features, and enlarge each file of few such texts.
const MOST_PLANES: usize = 4096;
/// After this many features, a search checks whether any text of the block is left.
const FEATURES_PER_CHECK: usize = 8;

pub(super) struct SignatureFile {
    planes: usize,
    /// How many blocks each plane has room for.
    stride: usize,
    len: usize,
    blocks: Vec<Block>,
}

impl SignatureFile {
    /// For texts with `size` features.
    pub fn new(size: usize) -> Self {
        let planes = (PLANES_PER_FEATURE * size).next_power_of_two().clamp(FEWEST_PLANES, MOST_PLANES);
        Self { planes, stride: 0, len: 0, blocks: Vec::new() }
    }

    pub fn push(&mut self, features: &[u32]) {
        if self.len == self.stride * LANES {
            let stride = (2 * self.stride).max(1);
            let mut blocks = vec![Block::default(); self.planes * stride];
            for (plane, old) in self.blocks.chunks_exact(self.stride.max(1)).enumerate() {
                blocks[plane * stride..][..old.len()].copy_from_slice(old);
            }
            (self.stride, self.blocks) = (stride, blocks);
        }
        for &feature in features {
            let block = self.start_of(feature) + self.len / LANES;
            self.blocks[block][self.len % LANES / 64] |= 1 << (self.len % 64);
        }
        self.len += 1;
    }

    #[inline]
    fn start_of(&self, feature: u32) -> usize {
        (feature as usize & (self.planes - 1)) * self.stride
    }

    /// How many blocks a search with so many features reads.
    pub fn cost(&self, features: usize) -> usize {
        self.len.div_ceil(LANES) * features
    }

    /// Visits the position of each text that may lack at most `misses` of the features.
    pub fn search(&self, features: &[u32], misses: usize, visit: &mut impl FnMut(usize)) {
        match usize::BITS - misses.leading_zeros() {
            _ if misses >= features.len() => (0..self.len).for_each(visit),
            0 => self.count::<0>(features, misses, visit),
            1 => self.count::<1>(features, misses, visit),
            2 => self.count::<2>(features, misses, visit),
            3 => self.count::<3>(features, misses, visit),
            4..=5 => self.count::<5>(features, misses, visit),
            6..=10 => self.count::<10>(features, misses, visit),
            _ => (0..self.len).for_each(visit),
        }
    }

    /// Each text has a counter of `BITS` bits, which starts so that it overflows at one miss too many.
    fn count<const BITS: usize>(&self, features: &[u32], misses: usize, visit: &mut impl FnMut(usize)) {
        let start: [Block; BITS] =
            std::array::from_fn(|bit| [if misses >> bit & 1 == 0 { !0 } else { 0 }; 4]);
        'blocks: for block in 0..self.len.div_ceil(LANES) {
            let (mut counter, mut out) = (start, Block::default());
            for some in features.chunks(FEATURES_PER_CHECK) {
                for &feature in some {
                    let mut carry = self.blocks[self.start_of(feature) + block].map(|word| !word);
                    for digit in &mut counter {
                        for (digit, carry) in digit.iter_mut().zip(&mut carry) {
                            (*digit, *carry) = (*digit ^ *carry, *digit & *carry);
                        }
                    }
                    out = std::array::from_fn(|word| out[word] | carry[word]);
                }
                if out == [!0; 4] {
                    continue 'blocks;
                }
            }
            // A lane without a text has missed every feature, so it is out.
            for (word, out) in out.into_iter().enumerate() {
                let mut left = !out;
                while left != 0 {
                    visit(block * LANES + word * 64 + left.trailing_zeros() as usize);
                    left &= left - 1;
                }
            }
        }
    }
}
