//! Files of semidefinite programs and of their solutions.

use std::io::Read;
use std::path::Path;

use krylos_core::{Error, Result};

use crate::problem::{Cone, Convention, Problem, Term};

/// Reads a problem in SDPA's sparse format, plain or gzipped.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem> {
    let bytes = std::fs::read(path).map_err(Error::input)?;
    let mut text = String::new();
    if bytes.starts_with(&[0x1f, 0x8b]) {
        flate2::read::MultiGzDecoder::new(&bytes[..])
            .read_to_string(&mut text)
            .map_err(Error::input)?;
    } else {
        text = String::from_utf8_lossy(&bytes).into_owned();
    }
    let mut numbers = text
        .lines()
        .filter(|line| !line.starts_with(['"', '*']))
        .flat_map(|line| line.split(|c: char| c.is_whitespace() || ",(){}=".contains(c)))
        .filter_map(|word| word.parse::<f64>().ok());
    let mut next = || {
        numbers
            .next()
            .ok_or_else(|| Error::input("the file ends early"))
    };
    let (m, blocks) = (next()? as usize, next()? as usize);
    let cone = |size: f64| {
        if size < 0.0 {
            Cone::Linear(-size as usize)
        } else {
            Cone::Semidefinite(size as usize)
        }
    };
    let cones = (0..blocks)
        .map(|_| next().map(cone))
        .collect::<Result<_>>()?;
    let rhs = (0..m).map(|_| next()).collect::<Result<_>>()?;
    let mut terms = Vec::new();
    while let Ok(matrix) = next() {
        let (block, row, column) = (
            next()? as usize - 1,
            next()? as usize - 1,
            next()? as usize - 1,
        );
        let sign = if matrix == 0.0 { -1.0 } else { 1.0 };
        terms.push(Term::new(
            matrix as usize,
            block,
            row,
            column,
            sign * next()?,
        ));
    }
    Problem::from_terms(cones, rhs, terms, Convention::Sdpa)
}
