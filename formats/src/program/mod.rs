//! Files of programs, and of their solutions.
//!
//! Files are opened and written as all others are: compression is told by content, and output is
//! whole or not at all.

mod algebraic;
mod cbf;
mod complex;
mod earlier;
mod json;
mod layout;
mod lp;
mod mps;
mod npz;
mod options;
mod preamble;
mod quadratic;
mod sdpa;
mod sedumi;
mod source;
pub mod standard;
mod unread;
mod vertex;
mod warnings;
mod write;

use std::path::Path;

use krylos_core::{Error, Result};
use krylos_program::rows::Problem;
pub use options::ReadOptions;
pub use source::Source;

use self::preamble::{COMMENTS, Preamble};
use crate::mat;
use crate::scan::{Input, Quoted};

/// Reads MPS or QPS, the LP format, CBF, SDPA's sparse format, or a `.mat` file that holds a quadratic program or one
/// in SeDuMi's form. The content decides which.
///
/// # Errors
/// If the file is unreadable, malformed or too large, or its program is not convex.
pub fn read_problem(
    path: impl AsRef<Path>,
    options: ReadOptions,
) -> Result<(Problem<'static>, Source)> {
    read(Input::open(path.as_ref())?, options)
}

fn read(input: Input, options: ReadOptions) -> Result<(Problem<'static>, Source)> {
    let name = input.name().to_owned();
    if mat::is_matlab_data(input.head()) {
        return read_matlab(input, options).map_err(|error| error.at(name));
    }
    if input.head().starts_with(b"%%MatrixMarket") {
        return Err(Error::input(
            "this is a Matrix Market matrix, not a program; use `krylos solve`",
        )
        .at(name));
    }
    let mut lines = input.into_lines()?;
    let preamble = Preamble::read(&mut lines)?;
    if preamble.has_backslash || lp::is_start(lines.upcoming()?.trim_ascii_start()) {
        return lp::read(lines, preamble, options);
    }
    let cause = match lines.peek_word(&COMMENTS)? {
        // OBJSENSE is a word of both formats, but only MPS may start with it.
        word if mps::is_section(word) => return mps::read(lines, preamble, options),
        word if cbf::is_keyword(word) => return cbf::read(lines, options),
        [] => return Err(Error::input("the file is empty, or has only comments").at(name)),
        word @ [b'A'..=b'Z' | b'a'..=b'z' | b'/', ..] => format!(
            "{} starts no format that is read: MPS starts with NAME or ROWS, the LP format with Minimize or Maximize, CBF with VER, and SDPA with a number",
            Quoted(word)
        ),
        _ => {
            let problem = sdpa::read(lines, options)?;
            return standard::convert(&problem, None).map_err(|error| error.at(name));
        }
    };
    Err(lines.locate(lines.number() + 1, Error::input(cause)))
}

fn read_matlab(input: Input, options: ReadOptions) -> Result<(Problem<'static>, Source)> {
    let file = input.name().to_owned();
    let variables = mat::read_variables(input, &[])?;
    if quadratic::is_meant(&variables) {
        return quadratic::read(&variables, options);
    }
    let (problem, extras) = sedumi::read_with_cones(variables, options)?;
    let (problem, mut source) = standard::convert(&problem, Some(&extras))?;
    let locate = |warning| format!("{file}: {warning}");
    source.warnings.extend(extras.warnings.iter().map(locate));
    source.has_csdp_layout &= extras.embedding.is_none();
    source.embedding = extras.embedding;
    Ok((problem, source))
}
