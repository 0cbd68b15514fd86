//! Counts distinct things by HyperLogLog, to about a tenth.

/// The error falls with the square root of this. More buckets cost time for each column, however small its table.
const BUCKETS: usize = 128;
/// HyperLogLog's bias correction for that many buckets.
const ALPHA: f64 = 0.715;
/// Up to this many things for each bucket, linear counting of the empty buckets is more accurate.
const SMALL_RANGE: f64 = 2.5;

/// For each bucket, one more than the longest run of leading zeros in its hashes.
#[derive(Clone)]
pub(crate) struct DistinctCounter([u8; BUCKETS]);

impl Default for DistinctCounter {
    fn default() -> Self {
        Self([0; BUCKETS])
    }
}

impl DistinctCounter {
    #[inline]
    pub fn add(&mut self, hash: u64) {
        let bucket = &mut self.0[hash as usize % BUCKETS];
        *bucket = (*bucket).max(hash.leading_zeros() as u8 + 1);
    }

    /// At least 1.
    pub fn estimate(&self) -> f64 {
        let (buckets, empty) = (BUCKETS as f64, self.0.iter().filter(|&&run| run == 0).count() as f64);
        let harmonic =
            ALPHA * buckets * buckets / self.0.iter().map(|&run| 0.5f64.powi(run.into())).sum::<f64>();
        if empty > 0.0 && harmonic < SMALL_RANGE * buckets {
            buckets * (buckets / empty).ln()
        } else {
            harmonic
        }
        .max(1.0)
    }
}
