//! Files of semidefinite programs in standard form, and of their solutions.

use std::path::Path;

use krylos_core::{Error, Result};
use krylos_program::standard::{Problem, Shape};
use krylos_program::{Cone, Convention, rows};

use super::layout::{Layout, Piece, Vector};
pub use super::options::ReadOptions;
use super::sedumi::Extras;
use super::source::Source;
pub use super::write::{write_sdpa, write_solution};
use super::{sdpa, sedumi};
use crate::mat;
use crate::scan::Input;

/// Reads a problem in SDPA's sparse format, or in SeDuMi's from a version 5 `.mat` file.
///
/// The content decides the format, and the format the problem's [`Convention`]. The blocks of a SeDuMi
/// problem are `K.l`, then `K.f`, then each of `K.s`, without empty ones.
///
/// # Errors
/// If the file is unreadable, malformed or too large, or has second-order or complex cones.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem> {
    read_problem_with(path, ReadOptions::default())
}

/// [`read_problem`], with options.
pub fn read_problem_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Problem> {
    let input = Input::open(path.as_ref())?;
    if mat::is_matlab_data(input.head()) {
        let name = input.name().to_owned();
        sedumi::read(input, options).map_err(|error| error.at(name))
    } else if input.head().starts_with(b"%%MatrixMarket") {
        Err(
            Error::input("this is a Matrix Market matrix, not a semidefinite program")
                .at(input.name()),
        )
    } else {
        sdpa::read(input.into_lines()?, options)
    }
}

impl Source {
    /// The program and the terms that a file of this problem would give.
    #[doc(hidden)]
    pub fn of(standard: &Problem) -> Result<(rows::Problem<'static>, Self)> {
        convert(standard, None)
    }
}

/// The program that a standard form stands for. `extras` is what a SeDuMi file has beyond that form.
pub(super) fn convert(
    standard: &Problem,
    extras: Option<&Extras>,
) -> Result<(rows::Problem<'static>, Source)> {
    let second_order = |block: usize| {
        Some(if extras?.is_rotated(block)? {
            Cone::Rotated
        } else {
            Cone::SecondOrder
        })
    };
    let (problem, shape) = (standard.to_rows(&second_order)?, Shape::of(standard));
    let mut blocks = Vec::from_iter(
        shape
            .blocks()
            .map(|(start, cone)| match cone.is_diagonal() {
                true => Piece::Run {
                    start,
                    len: cone.order(),
                },
                false => Piece::Matrix {
                    start,
                    order: cone.order(),
                },
            }),
    );
    let has_csdp_layout = (0..blocks.len()).all(|block| second_order(block).is_none());
    if let Some(extras) = extras {
        blocks = extras
            .order
            .iter()
            .map(|&block| blocks[block].clone())
            .collect();
    }
    let (layout, multipliers) = (
        Layout::new(&problem),
        vec![Piece::Run {
            start: 0,
            len: problem.variables(),
        }],
    );
    let (format, layout) = match standard.convention() {
        Convention::Sdpa => (
            "SDPA",
            layout.with("x", -1.0, Vector::X, multipliers).with(
                "y",
                -1.0,
                Vector::Y,
                blocks.clone(),
            ),
        ),
        _ => (
            "SeDuMi",
            layout.with("x", -1.0, Vector::Y, blocks.clone()).with(
                "y",
                1.0,
                Vector::X,
                multipliers,
            ),
        ),
    };
    let mut source = Source::new(format, layout.with("slack", 1.0, Vector::Slack, blocks));
    (source.shape, source.has_csdp_layout) = (Some(shape), has_csdp_layout);
    Ok((problem, source))
}
