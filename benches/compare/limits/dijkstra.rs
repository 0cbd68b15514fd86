//! The `roads` workload by hand: Dijkstra's algorithm with a binary heap, on one thread.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::Path;

use crate::Result;
use crate::answer::Summary;

const SOURCE_SPACING: usize = 200;

/// For each junction, its neighbours and how far they are.
type Roads = Vec<Vec<(usize, f64)>>;

/// The distances, and the number of edges relaxed to find them.
pub fn run(data: &Path) -> Result<(Summary, u64)> {
    let roads = read(&data.join("cal.cedge"))?;
    let (mut summary, mut relaxations) = (Summary::default(), 0);
    let mut distances = vec![0.0; roads.len()];
    // Non-negative floats order as their bits do.
    let mut queue = BinaryHeap::new();
    for source in (0..roads.len()).step_by(SOURCE_SPACING).filter(|&source| !roads[source].is_empty()) {
        distances.fill(f64::INFINITY);
        distances[source] = 0.0;
        queue.push(Reverse((0, source)));
        while let Some(Reverse((bits, junction))) = queue.pop() {
            let distance = f64::from_bits(bits);
            if distance > distances[junction] {
                continue;
            }
            summary.lines += 1;
            summary.sum += distance;
            relaxations += roads[junction].len() as u64;
            for &(next, length) in &roads[junction] {
                if distance + length < distances[next] {
                    distances[next] = distance + length;
                    queue.push(Reverse((distances[next].to_bits(), next)));
                }
            }
        }
    }
    Ok((summary, relaxations))
}

fn read(path: &Path) -> Result<Roads> {
    let text =
        std::fs::read_to_string(path).map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    let mut roads = Roads::new();
    for line in text.lines() {
        let mut cells = line.split_ascii_whitespace().skip(1);
        let mut cell = || cells.next().ok_or("a road segment needs four columns");
        let (a, b, length): (usize, usize, f64) = (cell()?.parse()?, cell()?.parse()?, cell()?.parse()?);
        roads.resize(roads.len().max(a.max(b) + 1), Vec::new());
        roads[a].push((b, length));
        roads[b].push((a, length));
    }
    Ok(roads)
}
