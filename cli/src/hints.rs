//! Hints for a file that is given to the wrong command, or a name to the wrong flag.

use std::path::Path;

use krylos::{Error, ErrorKind, Named, Result};
use serde::de::DeserializeOwned;

use crate::outputs::has_ending;

/// The endings of files, what such a file holds, and the commands that read it.
const READERS: [(&[&str], &str, &[&str]); 3] = [
    (&["mps", "qps", "lp", "cbf"], "a program", &["optimize"]),
    (&["dat-s"], "a semidefinite program", &["optimize", "sdp"]),
    (&["mtx"], "a matrix", &["solve", "eigen"]),
];

/// Adds a hint to a complaint about the text of `file`, if its name says that `command` does not read it.
/// Names count for nothing otherwise, since formats are told by content.
pub(crate) fn redirect(error: Error, command: &str, file: &Path) -> Error {
    let is_about_text = matches!(error.kind(), ErrorKind::Input | ErrorKind::Config)
        && (error.to_string()).starts_with(&format!("{}:", file.display()));
    let reader = READERS
        .iter()
        .find(|(endings, ..)| endings.iter().any(|ending| has_ending(file, ending)));
    match reader {
        Some((_, what, commands)) if is_about_text && !commands.contains(&command) => {
            let hint = format!("By its name this is {what}; use `krylos {}`", commands[0]);
            Error::new(error.kind(), format_args!("{error}. {hint}"))
        }
        _ => error,
    }
}

/// Parses a recipe of the family `R`. A name that only the family `Other` has is sent to its `flag`.
pub(crate) fn recipe<R: ?Sized, Other: ?Sized>(text: &str, flag: &str) -> Result<Named<R>>
where
    Box<R>: DeserializeOwned,
    Box<Other>: DeserializeOwned,
{
    text.parse().map_err(|error| {
        let name = text.split(':').next().unwrap_or(text).to_owned();
        if Named::<Other>::names().contains(&name) && !Named::<R>::names().contains(&name) {
            return Error::config(format_args!("`{name}` belongs to {flag}"));
        }
        error
    })
}
