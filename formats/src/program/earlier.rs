//! Reading a solution that was written earlier: as a warm start, and to see whether it may be replaced.

use std::path::Path;

use krylos_core::{Error, Result};
use krylos_program::Solution;
use krylos_program::rows::{Problem, RowPoint};

use super::source::{Source, has_ending, wants_csdp_layout};
use super::{complex, json, npz, vertex};
use crate::binary::read_whole;
use crate::numpy::{self, Arrays};
use crate::scan::Input;

impl Source {
    /// The x and the y of a solution in JSON or `.npz`, for a warm start. An array that is missing is zero.
    ///
    /// # Errors
    /// If it is malformed, or has factors in place of y; [`read_start`](Self::read_start) takes those.
    pub fn read_solution(&self, path: impl AsRef<Path>) -> Result<(Vec<f64>, Vec<f64>)> {
        match self.read_start(&path)? {
            start if start.factors.is_empty() => Ok((start.x, start.y)),
            _ => Err(
                Error::input("the solution has factors in place of y; use read_start")
                    .at(path.as_ref().display()),
            ),
        }
    }

    /// The same for any solution. If the point has factors, it is for `warm_start_factors`, and a basis is for
    /// `warm_start_basis`.
    pub fn read_start(&self, path: impl AsRef<Path>) -> Result<RowPoint> {
        let (path, input) = (path.as_ref(), Input::open_packed(path.as_ref())?);
        let start = match numpy::is_archive(input.head()) {
            true => read_whole(input).and_then(|bytes| {
                let arrays = Arrays::new(&bytes)?;
                Ok((self.start_in(&arrays)?, vertex::read_numbered(&arrays)?))
            }),
            false => {
                let (arrays, basis) = json::read(input, path)?;
                self.start_of(arrays).map(|start| (start, basis))
            }
        };
        let (mut start, basis) = start.map_err(|error| error.at(path.display()))?;
        start.basis = basis;
        Ok(start)
    }

    fn start_of(&self, given: Vec<(String, Vec<f64>)>) -> Result<RowPoint> {
        let (mut start, arrays) = (
            RowPoint::default(),
            match &self.embedding {
                Some(embedding) => complex::import(embedding, &given)?,
                None => given,
            },
        );
        (start.x, start.y) = self.layout.import(&arrays)?;
        Ok(start)
    }

    fn start_in(&self, arrays: &Arrays) -> Result<RowPoint> {
        let (names, cones) = (arrays.names(), self.cones());
        let is_dense = self.layout.names().all(|name| names.contains(&name));
        let has_factors = names.iter().any(|name| name.starts_with("factor_"));
        let Some((name, sign)) = self
            .layout
            .variables()
            .filter(|_| has_factors && !is_dense && !cones.is_empty())
        else {
            let is_wanted = |name: &&str| {
                self.layout
                    .names()
                    .any(|own| own == name.trim_end_matches("_imag"))
            };
            let read = |name: &str| {
                Ok((
                    name.to_owned(),
                    npz::vector(arrays, name)?.unwrap_or_default(),
                ))
            };
            return self.start_of(
                names
                    .iter()
                    .copied()
                    .filter(is_wanted)
                    .map(read)
                    .collect::<Result<_>>()?,
            );
        };
        let mut start = RowPoint::default();
        start.x =
            npz::vector(arrays, name)?.unwrap_or_else(|| vec![0.0; self.layout.variable_count()]);
        start.x.iter_mut().for_each(|x| *x *= sign);
        npz::read_blocks(arrays, &cones, &mut start).map(|()| start)
    }

    /// The largest error that a JSON solution records, infinite if it has none. There is no result if
    /// [`write_solution`](Self::write_solution) would leave out something that the file holds.
    #[doc(hidden)]
    pub fn replaceable_error(&self, problem: &Problem, path: &Path) -> Result<Option<f64>> {
        let input = Input::open_packed(path)?;
        if numpy::is_archive(input.head()) {
            let bytes = read_whole(input)?;
            let error = Arrays::new(&bytes).and_then(|arrays| self.replaceable_in(&arrays));
            return Ok(error
                .map_err(|error| error.at(path.display()))?
                .filter(|_| has_ending(path, ".npz")));
        }
        let (earlier, mut blank) = (
            json::read_object(input, path)?,
            Solution::blank(problem.program()),
        );
        (blank.y, blank.slack) = (vec![0.0; problem.rows()], vec![0.0; problem.rows()]);
        let report = serde_json::to_value(&blank).map_err(Error::config)?;
        let arrays = self.arrays(&blank)?;
        let is_written = |key: &String| {
            [
                "certificate_error",
                "slack_check",
                "largest_shares",
                "conflict",
            ]
            .contains(&key.as_str())
                || vertex::has_key(key)
                || report.get(key).is_some()
                || self.name_lists().iter().any(|list| list.0 == key)
                || arrays.iter().any(|array| array.0 == key)
        };
        let error = |key| earlier.get(key).and_then(|value| value.as_f64());
        let errors = npz::ERRORS.map(|key| error(key).unwrap_or(f64::INFINITY));
        let is_replaceable =
            earlier.keys().all(is_written) && !wants_csdp_layout(path) && !has_ending(path, ".npz");
        Ok(is_replaceable.then(|| errors.into_iter().fold(0.0, f64::max)))
    }

    fn replaceable_in(&self, arrays: &Arrays) -> Result<Option<f64>> {
        let (cones, lists) = (self.cones(), self.name_lists());
        let is_written = |name: &&str| {
            let fixed = npz::REPORT
                .into_iter()
                .chain(npz::ERRORS)
                .chain(npz::CONFLICT)
                .chain(lists.iter().map(|list| list.0));
            fixed
                .chain(self.layout.names())
                .any(|own| own == name.trim_end_matches("_imag"))
                || vertex::has_key(name)
                || npz::block_names(&cones).any(|own| own.0 == *name)
        };
        let mut worst = 0.0_f64;
        for key in npz::ERRORS {
            worst = worst.max(
                arrays
                    .get(key)?
                    .and_then(|own| own.first().copied())
                    .unwrap_or(f64::INFINITY),
            );
        }
        Ok(arrays.names().iter().all(is_written).then_some(worst))
    }
}
