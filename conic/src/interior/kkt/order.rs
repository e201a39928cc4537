//! The order in which the KKT matrix is factored.
//!
//! Eliminating the variables first leaves the normal equations, eliminating the rows first leaves the dual's, and the augmented
//! system mixes them. Each further candidate is tried only if the best so far has enough flops to repay that.

use krylos_core::{Cancellation, Result, join};
use krylos_factor::supernodal::{Elimination, Heuristic, Remainder};

use super::KktMatrix;

/// The flops, for each entry of the matrix, from which a second, a third and a fourth round of candidates is tried.
const INTENSITIES: [f64; 3] = [600.0, 2500.0, 3e4];
/// They are this many times higher for a program that is not linear.
const FEWER_ITERATIONS: f64 = 2.5;
/// Dissection starts where the columns of L have more entries than these, in its first round and in its second. Its result
/// varies severalfold with that, and on the whole graph it takes ten times as long.
const THIN: [u32; 3] = [7, 5, 12];
const THIN_FOR_FILL: u32 = 4;
/// The normal equations go first if they have at most this share of the rows, and so many times the entries.
const WIDE: (f64, f64) = (0.3, 1.5);
/// The steps that forming a Schur complement may take, for each entry of the matrix.
const MAX_PRODUCTS: f64 = 15.0;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum System {
    Augmented,
    Normal,
    DualNormal,
}

struct Search<'s> {
    matrix: &'s KktMatrix,
    cancellation: &'s Cancellation,
}

/// The order for one `system`, or for the one that has the fewest flops.
pub(super) fn find(
    matrix: &KktMatrix,
    system: Option<System>,
    cancellation: &Cancellation,
) -> Result<Elimination> {
    let (search, entries) = (
        Search {
            matrix,
            cancellation,
        },
        matrix.lower.values.len() as f64,
    );
    if let Some(system) = system.filter(|&system| system != System::Augmented)
        && let Some(remainder) = search.remainder(system, f64::INFINITY)
    {
        let first = search.after(&remainder, Heuristic::Fill(f64::INFINITY))?;
        let is_heavy = first.flops() >= INTENSITIES[1] * entries;
        return Ok(better(
            first,
            is_heavy
                .then(|| search.after(&remainder, Heuristic::Dissection))
                .transpose()?,
        ));
    }
    let schur = |own: System| {
        (system
            .is_none()
            .then(|| search.remainder(own, MAX_PRODUCTS * entries)))
        .flatten()
    };
    let rows = (matrix.order() - matrix.variables) as f64;
    let wide = (rows <= WIDE.0 * matrix.order() as f64)
        .then(|| schur(System::Normal))
        .flatten();
    let wide = wide.filter(|own| {
        own.order() as f64 <= WIDE.0 * matrix.order() as f64
            && own.edges() as f64 <= WIDE.1 * entries
    });
    let mut best = match &wide {
        Some(normal) => search.after(normal, Heuristic::Fill(f64::INFINITY))?,
        None => search.augmented(Heuristic::Degree)?,
    };
    let by_fill = |own: System, best: &Elimination| {
        schur(own)
            .map(|own| search.after(&own, Heuristic::Fill(best.flops())))
            .transpose()
    };
    let least = if matrix.is_linear {
        1.0
    } else {
        FEWER_ITERATIONS
    };
    let is_worth = |best: &Elimination, round: usize| {
        best.flops() >= least * INTENSITIES[round] * entries && best.entries() >= 2.0 * entries
    };
    if is_worth(&best, 0) {
        let heuristic = Heuristic::Fill(best.flops());
        let other = match wide {
            Some(_) => Some(search.augmented(heuristic)?),
            None => search.like(&best, THIN_FOR_FILL, heuristic)?,
        };
        best = better(best, other);
    }
    let mut is_dissected = false;
    if is_worth(&best, 1) {
        let others = || -> Result<_> {
            Ok([
                if wide.is_some() {
                    None
                } else {
                    by_fill(System::Normal, &best)?
                },
                by_fill(System::DualNormal, &best)?,
            ])
        };
        let (others, dissected) = join(others, || {
            search.like(&best, THIN[0], Heuristic::Dissection)
        });
        let (others, dissected) = (others?.into_iter().fold(best, better), dissected?);
        is_dissected = dissected
            .as_ref()
            .is_some_and(|own| own.flops() < others.flops());
        best = better(others, dissected);
    }
    if is_worth(&best, if is_dissected { 1 } else { 2 }) {
        let both = join(
            || search.like(&best, THIN[1], Heuristic::Dissection),
            || search.like(&best, THIN[2], Heuristic::Dissection),
        );
        best = [both.0?, both.1?].into_iter().fold(best, better);
    }
    Ok(best)
}

fn better(best: Elimination, other: Option<Elimination>) -> Elimination {
    other
        .filter(|other| other.flops() < best.flops())
        .unwrap_or(best)
}

impl Search<'_> {
    fn augmented(&self, heuristic: Heuristic) -> Result<Elimination> {
        let matrix = self.matrix.lower.triangle();
        Ok(Elimination::in_order(
            matrix,
            &heuristic.order(matrix, self.cancellation)?,
        ))
    }

    fn after(&self, remainder: &Remainder, heuristic: Heuristic) -> Result<Elimination> {
        remainder.eliminate(self.matrix.lower.triangle(), heuristic, self.cancellation)
    }

    /// The order that starts as `like` does, up to columns of so many `entries`, and goes on by a `heuristic`.
    fn like(
        &self,
        like: &Elimination,
        entries: u32,
        heuristic: Heuristic,
    ) -> Result<Option<Elimination>> {
        let remainder = Remainder::of(
            self.matrix.lower.triangle(),
            like.thin_rows(entries),
            f64::INFINITY,
        );
        remainder.map(|own| self.after(&own, heuristic)).transpose()
    }

    /// What is left after one side's unknowns, but for those that are dense or are coupled to their own side.
    fn remainder(&self, system: System, budget: f64) -> Option<Remainder> {
        let KktMatrix {
            lower, variables, ..
        } = self.matrix;
        let (order, mut degrees) = (lower.rows(), vec![0_usize; lower.rows()]);
        for (i, j) in lower.triangle().positions().filter(|(i, j)| i != j) {
            let step = if (i < *variables) == (j < *variables) {
                order
            } else {
                1
            };
            degrees[i] += step;
            degrees[j] += step;
        }
        let side = if system == System::Normal {
            0..*variables
        } else {
            *variables..order
        };
        let dense = 40
            .max(2 * (order - side.len()).isqrt())
            .min(order.saturating_sub(1));
        let first = Vec::from_iter(side.filter(|&k| degrees[k] <= dense).map(|k| k as u32));
        (!first.is_empty()).then(|| Remainder::of(lower.triangle(), first, budget))?
    }
}
