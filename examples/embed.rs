//! Keeps shortest distances current while roads open and close: `cargo run --example embed`.

use sqclp::{Error, Fact, LoadOptions, Program, RunOptions, Transaction};

const ROUTES: &str = "
    #qdom w
    #output at/1
    at(oslo); road(oslo,hamar,126); road(hamar,otta,170)
    at(Y) <-Km- at(X), road(X,Y,Km)";

fn road(from: &str, to: &str, km: i64) -> Fact {
    Fact::new("road", [from.into(), to.into(), km.into()])
}

fn main() -> Result<(), Error> {
    let program = Program::from_text(ROUTES, &LoadOptions::default())?;
    // With `open_store` the commits would outlive the process.
    let mut base = program.open(&RunOptions::default())?;

    let transactions = [
        Transaction::default().assert(&road("oslo", "gjovik", 120)).assert(&road("gjovik", "otta", 155)),
        Transaction::default().retract(&road("gjovik", "otta", 155)),
    ];
    for transaction in &transactions {
        let changes = base.commit(transaction)?;
        println!("commit {}", changes.number());
        for (tense, model) in [("was", changes.removed()), ("is", changes.added())] {
            for fact in model.facts() {
                let fact = fact?;
                println!("  {} {tense} {} km away", fact.arguments[0], fact.value[0]);
            }
        }
    }
    Ok(())
}
