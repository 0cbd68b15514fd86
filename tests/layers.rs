//! Each module of the library imports only from those before it in the diagram of docs/architecture.md.

use std::fs;
use std::path::{Path, PathBuf};

fn files_in(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| files_in(entry.expect("an entry").path())).collect(),
        Err(_) => vec![path],
    }
}

#[test]
fn imports_go_one_way() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = fs::read_to_string(root.join("docs/architecture.md")).expect("the page");
    let layer_line = regex::Regex::new(r"(?m)^    [0-9] +[a-z ]+: +(.*)$").expect("a pattern");
    let lines = layer_line.captures_iter(&page).map(|line| line.get(1).expect("modules").as_str());
    let order: Vec<&str> = lines.flat_map(str::split_whitespace).collect();
    let import = regex::Regex::new(r"crate::([a-z_]+|\{[a-z_, ]+\})").expect("a pattern");
    for entry in fs::read_dir(root.join("src")).expect("the sources") {
        let path = entry.expect("an entry").path();
        let module = path.file_stem().and_then(|it| it.to_str()).expect("a name").to_owned();
        if module == "bin" || module == "lib" {
            continue;
        }
        let own = order
            .iter()
            .position(|it| *it == module)
            .unwrap_or_else(|| panic!("{module} is not in the diagram"));
        for file in files_in(path) {
            for found in import.captures_iter(&fs::read_to_string(&file).expect("a source")) {
                for other in found[1].trim_matches(['{', '}']).split(", ") {
                    assert!(order[..=own].contains(&other), "{} imports {other}", file.display());
                }
            }
        }
    }
}
