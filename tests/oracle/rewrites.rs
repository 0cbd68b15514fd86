//! The programs of the catalogue do reach the rewrites and the plans that they are there to check.

use crate::driver::Run;
use crate::generate::{Generator, SHAPES};
use crate::value::Domain;

#[test]
fn each_shape_shows_its_sign_in_the_plan() {
    for (seed, shape) in (0..).zip(SHAPES) {
        let program = Generator::new(seed, Domain(&[])).program_of_shape(shape, false);
        let has_sign = |plan: &str| match plan.contains(shape.sign) {
            true => Ok(()),
            false => Err(format!("the plan has no `{}`:\n{plan}", shape.sign)),
        };
        let run = Run { program, threshold: None, workers: 1 };
        run.judge_output(&["--emit", "plan"], None, has_sign).unwrap_or_else(|fault| panic!("{fault}"));
    }
}
