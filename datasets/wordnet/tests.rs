use crate::database::{self, Nouns};
use crate::tables;

// An invented sample in WordNet's format.
const DATA: &str = "  1 Terms of use  \n  2   \n  3 More terms  
00000001 03 n 01 entity 0 000 | anything
00000002 05 n 01 bird 0 002 @ 00000001 n 0000 ~ 00000003 n 0000 | has feathers
00000003 05 n 01 crane 0 001 @ 00000002 n 0000 | wades
00000004 06 n 02 crane a Derrick 0 001 @ 00000001 n 0000 | lifts
00000005 17 n 01 Crane 0 001 @i 00000001 n 0000 | a constellation
00000006 23 n 02 dozen 0 12 0 001 @ 00000001 n 0000 | twelve
";
const INDEX: &str = "  1 Terms of use
bird n 1 2 @ ~ 1 0 00000002
crane n 3 1 @ 3 1 00000004 00000003 00000005
derrick n 1 1 @ 1 0 00000004
dozen n 1 1 @ 1 0 00000006
entity n 1 0 1 0 00000001
";
const COUNTS: &str = "crane%1:06:10:: 1 2\ncrane%2:29:00:: 1 50\n";

fn sample() -> Nouns {
    Nouns::parse(DATA, INDEX, COUNTS).unwrap()
}

#[test]
fn an_excerpt_has_synonyms_and_ancestors_but_no_instances() {
    let nouns = sample();
    let words = tables::select_words(&nouns, &["Crane".to_owned()]).unwrap();
    assert_eq!(
        tables::is_a(&nouns, &words).lines().collect::<Vec<_>>(),
        [
            "thing\tkind\tcertainty",
            "bird.n.01\tentity.n.01\t1",
            "crane\tcrane.n.01\t0.75",
            "crane\tcrane.n.02\t0.25",
            "crane.n.01\tentity.n.01\t1",
            "crane.n.02\tbird.n.01\t1",
            "derrick\tcrane.n.01\t1",
        ]
    );
}

#[test]
fn synonyms_are_as_close_as_their_uses_overlap() {
    let nouns = sample();
    let words = tables::select_words(&nouns, &[]).unwrap();
    assert_eq!(tables::synonyms(&nouns, &words), "word\tsynonym\tdegree\ncrane\tderrick\t0.75\n");
}

#[test]
fn a_rare_sense_does_not_round_to_zero() {
    let nouns = Nouns::parse(DATA, INDEX, "crane%1:06:10:: 1 99999").unwrap();
    let words = tables::select_words(&nouns, &[]).unwrap();
    assert!(tables::is_a(&nouns, &words).contains("crane\tcrane.n.02\t0.001\n"));
}

#[test]
fn numerals_and_unknown_words_cannot_be_selected() {
    for word in ["12", "heron"] {
        let error = tables::select_words(&sample(), &[word.to_owned()]).unwrap_err();
        assert!(error.contains(word), "{error}");
    }
}

#[test]
fn a_truncated_line_is_reported_with_its_number() {
    let error = Nouns::parse(&format!("{DATA}00000007 05 n 02 heron 0"), INDEX, COUNTS).err();
    assert_eq!(error.as_deref(), Some("data.noun:10: not in WordNet's format"));
}

#[test]
fn the_licence_loses_its_line_numbers() {
    assert_eq!(database::licence(DATA), "Terms of use\n\nMore terms\n");
}
