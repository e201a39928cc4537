//! Telling a ray from the direction of a very large solution.
//!
//! Both leave a tiny residual. A ray does so because the terms of each equation cancel, or are noise that it
//! can do without. A large solution has an equation whose terms are tiny, do not cancel, and cannot be
//! dropped, as those of x₃ in x₁ ≥ 1, x₂ ≥ 1e6·x₁, x₃ ≥ 1e6·x₂. The test does not depend on any units.

use krylos_factor::supernodal::Groups;

/// The share of an equation's terms that may be left over. Less refuses rays that are merely inexact, and
/// more takes a large solution for a ray.
const IMBALANCE: f64 = 1e-3;

/// One term of one of a ray's equations.
#[derive(Clone, Copy, Default)]
pub(super) struct RayTerm {
    value: f64,
    size: f64,
    owners: [u32; 2],
}

impl RayTerm {
    /// An element that is bounded by no other.
    pub(super) fn free(index: usize, value: f64) -> Self {
        Self::bounded(value, [(index, value); 2])
    }

    /// An element that its cone bounds by two others, given with their indices, as two entries on a diagonal
    /// bound the one between them. It is dropped with either, and takes the smaller with it.
    pub(super) fn bounded(value: f64, [a, b]: [(usize, f64); 2]) -> Self {
        let owners = if a.1.abs() <= b.1.abs() {
            [a.0, b.0]
        } else {
            [b.0, a.0]
        };
        Self::owned(value, a.1.abs().sqrt() * b.1.abs().sqrt(), owners)
    }

    /// An element that may move in proportion to `size`. It is dropped with either of its `owners`, and takes
    /// the first with it.
    pub(super) fn owned(value: f64, size: f64, owners: [usize; 2]) -> Self {
        let (size, owners) = (size.max(value.abs()), owners.map(|owner| owner as u32));
        Self {
            value,
            size,
            owners,
        }
    }

    /// The term that a `coefficient` makes of it.
    #[must_use]
    pub(super) fn times(self, coefficient: f64) -> Self {
        let (value, size) = (self.value * coefficient, self.size * coefficient.abs());
        Self {
            value,
            size,
            ..self
        }
    }
}

/// Whether most of the `objective` is left once the `noise` and, repeatedly, the elements of every equation that does not balance
/// have been dropped. Each of the `terms` comes after the number of its equation.
pub(super) fn is_balanced(
    terms: &[(usize, RayTerm)],
    objective: &[RayTerm],
    noise: &[usize],
) -> bool {
    let terms = terms.iter().copied().filter(|term| term.1.size != 0.0);
    let equations = terms.clone().map(|term| term.0 + 1).max().unwrap_or(0);
    let all = terms
        .clone()
        .map(|term| term.1)
        .chain(objective.iter().copied());
    let owners = all
        .flat_map(|term| term.owners)
        .max()
        .map_or(0, |last| last as usize + 1);
    let uses = terms
        .clone()
        .flat_map(|(equation, term)| term.owners.map(|owner| (owner as usize, equation as u32)));
    let (by_owner, by_equation) = (Groups::new(owners, uses), Groups::new(equations, terms));

    let mut is_dropped = vec![false; owners];
    (noise.iter().filter(|&&owner| owner < owners)).for_each(|&owner| is_dropped[owner] = true);
    let is_kept = |is_dropped: &[bool], term: &RayTerm| {
        term.owners.iter().all(|&owner| !is_dropped[owner as usize])
    };
    let (mut waiting, mut is_waiting) = (
        std::collections::VecDeque::from_iter(0..equations),
        vec![true; equations],
    );
    while let Some(equation) = waiting.pop_front() {
        is_waiting[equation] = false;
        let kept = by_equation
            .of(equation)
            .iter()
            .filter(|term| is_kept(&is_dropped, term));
        let (sum, size) = kept.fold((0.0, 0.0), |(sum, size), term| {
            (sum + term.value, size + term.size)
        });
        for term in by_equation
            .of(equation)
            .iter()
            .take_while(|_| sum.abs() > IMBALANCE * size)
        {
            if is_kept(&is_dropped, term) {
                is_dropped[term.owners[0] as usize] = true;
                let changed = by_owner
                    .of(term.owners[0] as usize)
                    .iter()
                    .map(|&other| other as usize);
                waiting.extend(
                    changed.filter(|&other| !std::mem::replace(&mut is_waiting[other], true)),
                );
            }
        }
    }
    let kept = objective.iter().filter(|term| is_kept(&is_dropped, term));
    kept.map(|term| term.value).sum::<f64>() / objective.iter().map(|term| term.value).sum::<f64>()
        >= 0.5
}
