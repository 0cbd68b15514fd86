//! Adds and retracts random candidates, and checks that the output of a history is at every time the Pareto front of
//! the candidates up to that time, computed naively.

use super::*;
use rand::{RngExt, SeedableRng};
use smallvec::SmallVec;

/// Returns how many transactions ended with a reserve that was not empty.
fn follows_its_candidates<const N: usize>(seed: u64) -> usize {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    let (mut history, mut reserve, mut replayer) =
        (History::<N>::default(), Reserve::default(), Replayer::new(false));
    let (mut candidates, mut output) = (Vec::<(Grade<N>, Time)>::new(), Vec::<(Grade<N>, Time, i32)>::new());
    let mut reserves = 0;
    for transaction in 0..400 {
        for _ in 0..if transaction % 200 == 0 { 150 } else { random.random_range(1..4) } {
            if transaction % 200 == 0 || candidates.is_empty() || random.random_bool(0.25) {
                let level = random.random_range(0..60);
                let grade = Grade([0; N].map(|_| f64::from(level + random.random_range(0..3))));
                candidates.push((grade, Time::from(level as u32) + random.random_range(0..9)));
                history.record(grade, candidates[candidates.len() - 1].1, 1);
            } else {
                // Mostly retract the earliest candidate, since losing it makes the reserve give entries back.
                candidates.sort_by_key(|it| it.1);
                let (grade, time) = candidates
                    .remove(random.random_range(0..candidates.len()) * usize::from(random.random_bool(0.3)));
                history.record(grade, time, -1);
            }
        }
        while let Some(now) = history.next_review() {
            history.review(&mut replayer, &mut reserve, |grade, count| output.push((grade, now, count)));
        }
        for now in (0..70).step_by(4) {
            let mut front = SmallVec::<[Grade<N>; 4]>::new();
            candidates.iter().filter(|it| it.1 <= now).for_each(|it| _ = it.0.add_to(&mut front));
            let so_far = || output.iter().filter(|it| it.1 <= now);
            let count = |grade: Grade<N>| so_far().filter(|it| it.0 == grade).map(|it| it.2).sum::<i32>();
            assert!(front.iter().all(|&grade| count(grade) == 1), "seed {seed}, transaction {transaction}");
            assert_eq!(so_far().map(|it| it.2).sum::<i32>(), front.len() as i32);
        }
        reserves += usize::from(!reserve.is_empty());
    }
    reserves
}

#[test]
fn the_output_is_the_best_at_every_time_also_with_a_reserve() {
    for follow in [follows_its_candidates::<0>, follows_its_candidates::<1>, follows_its_candidates::<2>] {
        assert!((0..4).map(follow).sum::<usize>() > 50);
    }
}
