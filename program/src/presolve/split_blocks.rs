//! Semidefinite blocks whose indices fall into uncoupled sets. The slack is then block diagonal, and the
//! multiplier may be taken so.

use krylos_core::{Cancellation, Result};

use super::postsolve::Restated;
use super::regroup::{Regroup, terms_of};
use crate::{Program, Term};

pub(super) fn reduce(program: &Program, cancellation: &Cancellation) -> Result<Option<Restated>> {
    let split = |block: &crate::Block| block.pattern.as_deref()?.components();
    let splits = Vec::from_iter(program.blocks.iter().map(split));
    if program.is_quadratic() || splits.iter().all(Option::is_none) {
        return Ok(None);
    }
    let mut regroup = Regroup::new(program);
    for (block, parts) in program.blocks.iter().zip(splits) {
        cancellation.check()?;
        let Some(parts) = parts else {
            regroup.keep(block);
            continue;
        };
        let mut places = vec![(0, 0); parts.iter().map(Vec::len).sum()];
        for (part, indices) in (0..).zip(&parts) {
            (0..)
                .zip(indices)
                .for_each(|(place, &i)| places[i as usize] = (part, place));
        }
        let terms = terms_of(program, block).map(|term| Term {
            block: places[term.row as usize].0,
            row: places[term.row as usize].1,
            column: places[term.column as usize].1,
            ..term
        });
        let terms = terms.collect();
        regroup.replace(places.len(), parts, terms);
    }
    Ok(Some(regroup.finish(0, None)))
}
