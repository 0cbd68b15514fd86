//! How much the order in which a body is written matters.

use std::fs;
use std::io::Write;

use super::{Setting, counting, named};
use crate::Result;
use crate::shapes::SHAPES;

const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

pub fn report(out: &mut dyn Write, setting: &Setting) -> Result<()> {
    writeln!(out, "\n### All six orders of a body, on 1 worker\n")?;
    writeln!(out, "| workload | best order | seconds | worst order | seconds | worst over best |")?;
    writeln!(out, "|---|---|--:|---|--:|--:|")?;
    for name in ["triangles", "generation"] {
        let workload = named(SHAPES, name);
        let data = setting.generate(workload)?;
        let text = fs::read_to_string(workload.program())?;
        let (start, bodies) = last_body_reordered(&text)?;
        let mut commands = Vec::new();
        for (index, body) in bodies.iter().enumerate() {
            let path = setting.scratch.join(format!("{name}-order-{index}.qclp"));
            fs::write(&path, format!("{start}<-- {body}\n"))?;
            commands.push(counting(&path, data, 1));
        }
        let (_, seconds) = setting.time(&mut commands)?;
        let mut timed: Vec<_> = seconds.into_iter().zip(&bodies).collect();
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let ((least, best), (most, worst)) = (timed[0], timed[timed.len() - 1]);
        writeln!(out, "| {name} | `{best}` | {least:.2} | `{worst}` | {most:.2} | {:.2} |", most / least)?;
    }
    Ok(())
}

/// The program up to its last arrow, and each order of the three atoms after it.
fn last_body_reordered(program: &str) -> Result<(&str, [String; 6])> {
    let (start, body) = program.rsplit_once("<--").ok_or("the program has no rule")?;
    // The workloads put a blank between atoms, and none between arguments.
    let atoms: Vec<_> = body.trim().split(", ").collect();
    if atoms.len() != 3 {
        return Err(format!("expected three atoms in `{}`", body.trim()).into());
    }
    Ok((start, ORDERS.map(|order| order.map(|index| atoms[index]).join(", "))))
}
