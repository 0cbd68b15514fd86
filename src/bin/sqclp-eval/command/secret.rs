//! Reads a secret from a file or the environment. No option takes one, since other users can read the command line.

use std::path::Path;

/// The secret without the blanks around it, or `None` if there is none. The error is a message that calls it `what`.
pub fn read(what: &str, file: Option<&Path>, variable: &str) -> Result<Option<String>, String> {
    let (place, text) = match (file, std::env::var_os(variable)) {
        (Some(file), _) => {
            (file.display().to_string(), std::fs::read_to_string(file).map_err(|it| it.to_string()))
        }
        (None, Some(value)) => {
            (variable.to_owned(), value.into_string().map_err(|_| "it is not UTF-8".to_owned()))
        }
        (None, None) => return Ok(None),
    };
    match text
        .map_err(|cause| format!("cannot read the {what} in {place}: {cause}"))?
        .trim_start_matches('\u{feff}')
        .trim()
    {
        "" => Err(format!("the {what} in {place} is empty")),
        secret => Ok(Some(secret.to_owned())),
    }
}
