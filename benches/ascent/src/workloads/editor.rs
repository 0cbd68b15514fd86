//! The text of a shared editor. `skip` is factored by hand, so that only walks from a visible character are taken.

use std::path::Path;

use crate::run::{total_of_relation, Mode, Total};
use crate::table;

type Id = (u32, u32);

pub fn run(data: &Path, mode: Mode) -> Result<Total, String> {
    let id =
        |cells: &[&str]| -> Id { (cells[0].parse().expect("a time"), cells[1].parse().expect("a node")) };
    let insertions: Vec<(Id, Id)> =
        table::read(data, "editor/insert.txt", ' ')?.iter().map(|row| (id(row), id(&row[2..]))).collect();
    let removals: Vec<(Id,)> =
        table::read(data, "editor/remove.txt", ' ')?.iter().map(|row| (id(row),)).collect();
    Ok(total_of_relation! {
        mode, follows,

        relation child(Id, Id) = insertions.iter().copied().collect();
        relation gone(Id) = removals.iter().copied().collect();
        relation before(Id, Id);
        relation apart(Id, Id);
        relation next_sibling(Id, Id);
        relation first_child(Id, Id);
        relation resume(Id, Id);
        relation next(Id, Id);
        relation visible(Id);
        relation skip(Id, Id);
        relation follows(Id, Id);

        before(a, b) <-- child(a, p), child(b, p), if a > b;
        apart(a, c) <-- before(a, b), before(b, c);
        next_sibling(a, b) <-- before(a, b), !apart(a, b);
        first_child(p, c) <-- child(c, p), !before(_, c);
        resume(a, b) <-- next_sibling(a, b);
        resume(a, b) <-- resume(p, b), child(a, p), !before(a, _);
        next(a, b) <-- first_child(a, b);
        next(a, b) <-- resume(a, b), !child(_, a);
        visible(a) <-- child(a, _), !gone(a);
        skip(a, b) <-- visible(a), next(a, b);
        skip(a, c) <-- skip(a, b), next(b, c), !visible(b);
        follows(a, b) <-- skip(a, b), visible(b);
    })
}
