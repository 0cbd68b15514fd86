//! The plan as text, for `--emit plan`. Each stratum lists its relations with their estimated sizes, and then its rules
//! with one step on each line. `r0` is a register that a step sets, and `=r0` one that it compares with.

use super::{Body, Join, Operation, Plan, Register, Rule, Scan, Stratum, Take};
use crate::expression::Expression;
use crate::qualification::{Threshold, tuple};
use crate::term::Terms;
use crate::translate::{Role, Slot};

impl Plan {
    /// `actual` has the number of rows of each relation in a run of this plan, if there was one.
    pub fn show(&self, terms: &Terms, actual: &[Option<u64>]) -> String {
        let printer = PlanPrinter { plan: self, terms, actual };
        let strata =
            self.strata.iter().enumerate().flat_map(|(number, stratum)| printer.stratum(number + 1, stratum));
        let outputs = self.outputs.iter().map(|output| {
            let name = &self.relations[output.relation].name;
            format!("output {} from {name}{}", output.signature, printer.meeting(&output.threshold))
        });
        strata.chain(outputs).map(|line| line + "\n").collect()
    }
}

struct PlanPrinter<'a> {
    plan: &'a Plan,
    terms: &'a Terms,
    actual: &'a [Option<u64>],
}

fn register(register: Register) -> String {
    format!("r{register}")
}

impl PlanPrinter<'_> {
    fn meeting(&self, threshold: &Threshold) -> String {
        match threshold.is_unbounded() {
            true => String::new(),
            false => format!(" meeting {}", self.plan.domain.show_threshold(threshold)),
        }
    }

    fn stratum(&self, number: usize, stratum: &Stratum) -> Vec<String> {
        let kind = match (stratum.is_recursive, stratum.is_separable) {
            (false, _) => "",
            (true, false) => ", recursive",
            (true, true) => ", recursive, one partition at a time",
        };
        let mut lines = vec![format!("stratum {number}{kind}")];
        for &id in &stratum.relations {
            let relation = &self.plan.relations[id];
            let actual = self
                .actual
                .get(id)
                .copied()
                .flatten()
                .map_or(String::new(), |rows| format!(", actual {rows}"));
            let spread = if relation.arity > 0 {
                format!(" partitioned by column {}", relation.partition + 1)
            } else {
                String::new()
            };
            lines.push(format!(
                "  relation {relation}{spread}{}  % rows: estimated {}{actual}",
                self.meeting(&relation.threshold),
                relation.estimated_rows.round() as u64
            ));
        }
        lines.extend(stratum.rules.iter().flat_map(|&id| self.rule(&self.plan.rules[id])));
        lines
    }

    fn scan(&self, scan: &Scan) -> String {
        let columns: Vec<String> = scan.columns.iter().map(|&take| self.take(take)).collect();
        format!(
            "{}({}){}",
            self.plan.relations[scan.relation].name,
            columns.join(","),
            self.meeting(&scan.threshold)
        )
    }

    fn join(&self, join: &Join) -> String {
        let relation = &self.plan.relations[join.relation];
        let (verb, width) = match join.role {
            Role::Folded(function) => (function.name(), join.key.len() + 2),
            Role::Absent => ("exclude", relation.arity),
            _ if join.is_existential() && (join.range.is_some() || !join.payload.is_empty()) => {
                ("find any", relation.arity)
            }
            _ => ("join", relation.arity),
        };
        let mut columns = vec!["_".to_owned(); width];
        join.key.iter().for_each(|&(column, known)| columns[column] = format!("={}", register(known)));
        join.payload.iter().for_each(|&(column, into)| columns[column] = register(into));
        let range = join.range.as_ref().map_or(String::new(), |range| {
            format!(
                " in the range {}",
                range.show(self.terms, &|column| format!("column {}", column + 1), &register)
            )
        });
        format!("{verb} {}({}){}{range}", relation.name, columns.join(","), self.meeting(&join.threshold))
    }

    fn rule(&self, Rule { body, target, origin, has_indexed_scan }: &Rule) -> Vec<String> {
        let name = |relation: usize| &self.plan.relations[relation].name;
        let verb = if *has_indexed_scan { "look up" } else { "scan" };
        let mut steps: Vec<String> =
            body.scan.iter().map(|scan| format!("{verb} {}", self.scan(scan))).collect();
        if let Some(multiway) = &body.multiway {
            let atoms: Vec<String> = multiway.atoms.iter().map(|atom| self.scan(atom)).collect();
            steps.push(format!(
                "join at once {}, partitioned by {}",
                atoms.join(", "),
                register(multiway.partition)
            ));
        }
        steps.extend(body.operations.iter().map(|operation| self.operation(operation)));
        for join in &body.joins {
            steps.push(self.join(join));
            steps.extend(join.then.iter().map(|operation| self.operation(operation)));
        }
        steps.extend(self.attenuation(body));
        let head: Vec<String> = body.head.iter().map(|&slot| self.slot(slot)).collect();
        let place = origin.as_ref().map_or(String::new(), |clause| format!("  % {}", clause.place));
        let first = format!("  rule {}({}){place}", name(*target), head.join(","));
        std::iter::once(first).chain(steps.into_iter().map(|step| format!("    {step}"))).collect()
    }

    fn attenuation(&self, body: &Body) -> Option<String> {
        (!body.attenuation.is_top())
            .then(|| format!("attenuate by {}", tuple(body.attenuation.parts(&self.plan.domain, &register))))
    }

    fn slot(&self, slot: Slot) -> String {
        match slot {
            Slot::Column(column) => register(column),
            Slot::Constant(term) => self.terms.show(term),
        }
    }

    fn take(&self, take: Take) -> String {
        match take {
            Take::Nothing => "_".to_owned(),
            Take::Into(into) => register(into),
            Take::Check(slot) => format!("={}", self.slot(slot)),
        }
    }

    fn operation(&self, operation: &Operation) -> String {
        let show = |expression: &Expression| expression.show(self.terms, &register);
        match operation {
            Operation::Match(whole, pattern, takes) | Operation::Resemble(whole, pattern, takes, _) => {
                let how = if operation.reads_proximity() { "loosely " } else { "" };
                let mut occurrence = 0..;
                let numbered = pattern.renamed(&mut |_| occurrence.next().expect("an endless range"));
                format!(
                    "match {} {how}with {}",
                    self.slot(*whole),
                    numbered.show(self.terms, &|at| self.take(takes[at]))
                )
            }
            Operation::Enumerate(into, items) => format!("take {} from {}", self.take(*into), show(items)),
            Operation::Compute(into, of) => format!("compute {} as {}", self.take(*into), show(of)),
            Operation::Solve(into, _, left, right) => {
                format!("solve {} = {} for {}", show(left), show(right), self.take(*into))
            }
            Operation::Test(comparison, left, right) => {
                format!("test {}", comparison.show(left, right, &show))
            }
            Operation::Bucket { into, of, .. } => format!("hash {} to {}", show(of), self.take(*into)),
            Operation::Close(into, from, threshold, _) => {
                format!("find {} close to {}{}", self.take(*into), self.slot(*from), self.meeting(threshold))
            }
            Operation::Between(all) => {
                format!("find a term close to {}", tuple(all.iter().map(|&slot| self.slot(slot)).collect()))
            }
            Operation::Connected(into, of, _) => {
                format!("find {} akin to {}", self.take(*into), self.slot(*of))
            }
            Operation::Representative(into, of, _) => {
                format!("hash the kin of {} to {}", self.slot(*of), self.take(*into))
            }
            Operation::Unattenuate(value) => format!("refund {}", self.plan.domain.show(&value.0)),
            Operation::ReadValue(parts) => {
                format!("read the value into {}", tuple(parts.iter().map(|&it| self.take(it)).collect()))
            }
            Operation::Cap(value) => format!("cap at {}", self.plan.domain.show(&value.0)),
        }
    }
}
