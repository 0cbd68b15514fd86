//! Logical time inside a recursion.
//!
//! A conclusion is later than its premises, so a cycle cannot keep itself alive once its support is gone. It is also no
//! earlier than the time of its value, so values are settled best first, as in Dijkstra's algorithm. The high bits of a
//! time come from the value, and the low ones count the steps that have left the value unchanged.

use crate::qualification::Grade;

pub(super) type Time = u64;

/// How many bits of a time count steps. More bits keep longer chains of equal values in order, and leave fewer to tell
/// values apart. A count that overflows runs into the time of the next value, which is harmless.
const STEP_BITS: u32 = 20;

/// The earliest time at which a recursion concludes anything with this value.
#[inline]
pub(super) fn time_of_value<const N: usize>(grade: Grade<N>) -> Time {
    // The highest bit is left for the steps to run into.
    grade.compact_rank(Time::BITS - 1 - STEP_BITS) << STEP_BITS
}
