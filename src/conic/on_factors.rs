//! When `auto` tries the low-rank engine, and for how long.
//!
//! Its time is hard to foresee, so it gets a share of the [work](krylos_program::cost) that the interior-point method
//! would take. On a large graph with wide separators that work is large, and even finding it can take longer than a
//! solve on a factor. So there it is put off for a first stretch.

use krylos_core::{ErrorKind, Result};
use krylos_program::rows::{Problem, RowPoint};
use krylos_program::{Program, Tracker};
use krylos_sdp::low_rank::{LowRank, LowRankEngine, Prospect, Start};

/// What is known of a kind of program.
struct Kind {
    /// The least order of its largest block. On smaller ones the other engines take little time, and give a solution of
    /// the greatest rank.
    order: usize,
    /// The steps of the first stretch, for each index in a separator.
    first_steps: f64,
    /// The steps that are expected, for each layer of the graph.
    usual_steps: f64,
    /// Its share of the other method's work. More finishes more programs, and delays those that it cannot.
    share: f64,
}

const ALL_KEPT: Kind = Kind {
    order: 200,
    first_steps: 100.0,
    usual_steps: 60.0,
    share: 0.35,
};
const PENALIZED: Kind = Kind {
    order: 2500,
    first_steps: 0.2,
    usual_steps: 300.0,
    share: 0.1,
};
/// With narrower separators, or below the second kind's order, the other method is priced at once.
const WIDE: usize = 40;
/// A program that keeps every equation has no more than so many of them for each index.
const EQUATIONS_AN_INDEX: usize = 9;

/// Gives the interior-point method's work.
type Price<'f> = dyn FnMut(&mut Tracker) -> Result<f64> + 'f;

/// Tries the engine if it suits the program. Says whether it ran, and leaves in `earlier` where it ended.
pub(super) fn attempt<'p>(
    problem: &'p Problem<'p>,
    (start, earlier): (Option<&RowPoint>, &mut Option<Start>),
    price: &mut Price,
    tracker: &mut Tracker,
) -> Result<bool> {
    let (mut engine, kind, first_work) = match begin(problem, (start, earlier), price, tracker) {
        Ok(Some(begun)) => begun,
        Err(error) if error.kind() != ErrorKind::Limit => return Err(error),
        _ => return Ok(false),
    };
    tracker.note("low-rank goes first: its steps are far cheaper on these blocks");
    let mut outcome = engine.run(first_work, tracker);
    if matches!(outcome, Ok(true)) {
        outcome = price(tracker).and_then(|work| engine.run(kind.share * work, tracker));
    }
    if let Err(error) = outcome
        && error.kind() != ErrorKind::Cancelled
    {
        return Err(error);
    }
    let shortfall = engine.shortfall();
    *earlier = engine.finish(tracker)?;
    if tracker.status().is_none() {
        tracker.note(shortfall.as_deref().unwrap_or("low-rank is slow here"));
    }
    Ok(true)
}

/// The engine, the program's kind and the work of the first stretch, if it is worth a try.
fn begin<'p>(
    problem: &'p Problem<'p>,
    (start, earlier): (Option<&RowPoint>, &mut Option<Start>),
    price: &mut Price,
    tracker: &mut Tracker,
) -> Result<Option<(LowRankEngine<'p>, Kind, f64)>> {
    let (program, is_asked) = (
        problem.program(),
        start.is_some_and(|start| !start.factors.is_empty()),
    );
    let order = program
        .matrices()
        .map(|block| block.0.order())
        .max()
        .unwrap_or(0);
    let may_suit =
        order >= PENALIZED.order || order >= ALL_KEPT.order && has_few_equations(program);
    if !program.is_linear_or_semidefinite() || !(may_suit || is_asked) {
        return Ok(None);
    }
    let prospect = Prospect::of(problem, tracker)?;
    let kind = if prospect.is_all_kept() {
        ALL_KEPT
    } else {
        PENALIZED
    };
    if order < kind.order && !is_asked {
        return Ok(None);
    }
    let largest = prospect
        .program()
        .matrices()
        .max_by_key(|block| block.0.order());
    let width = largest
        .as_ref()
        .map_or(Ok(1), |block| block.0.width())?
        .max(1);
    let is_put_off = width >= WIDE && order >= PENALIZED.order || is_asked;
    let components = largest
        .filter(|_| !is_put_off)
        .and_then(|block| block.0.components());
    let layers = components
        .iter()
        .flatten()
        .map(Vec::len)
        .max()
        .unwrap_or(order)
        / width;
    let engine = prospect.begin(&LowRank::default(), (start, earlier.take()), tracker)?;
    let first_work = kind.first_steps * width as f64 * engine.step_work();
    if is_put_off {
        return Ok(Some((engine, kind, first_work)));
    }
    let usual_work = kind.usual_steps * layers as f64 * engine.step_work();
    Ok((usual_work <= kind.share * price(tracker)?).then_some((engine, kind, 0.0)))
}

/// Whether it has, as it stands or as its dual.
fn has_few_equations(program: &Program) -> bool {
    let indices: usize = program.matrices().map(|block| block.0.order()).sum();
    let entries: usize = program.matrices().map(|block| block.0.entries()).sum();
    let is_by_scalars = program.convention.is_none() && program.variables() >= entries;
    let equations = if is_by_scalars {
        program.intervals().count()
    } else {
        program.variables()
    };
    equations <= EQUATIONS_AN_INDEX * indices || program.variables() <= indices
}
