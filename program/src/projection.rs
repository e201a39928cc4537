//! The projection on a problem's cones, block by block and across threads.

use std::ops::Range;

use krylos_admm::proximal::{self, Proximal, ProximalMap};
use krylos_core::{Result, join};
use krylos_dense::{SemidefiniteProjection, packed};

use crate::Cone;
use crate::cost::{self, OPERATION};

/// Less work than this takes about as long as waking another thread.
const THREADED_WORK: f64 = 1e6;

enum Projector {
    Semidefinite(Box<SemidefiniteProjection>),
    Other(Box<dyn ProximalMap>),
}

struct Part {
    rows: Range<usize>,
    projector: Projector,
    /// The work of projecting on this part and on all before it.
    work_so_far: f64,
}

/// Projects on the cones, with their vertices at zero. Other rows are left alone.
pub struct Projection(Vec<Part>);

type Job<'j> = dyn Fn(&mut Projector, Range<usize>, &mut [f64]) -> Result<()> + Sync + 'j;

impl Projection {
    /// Prepares for these cones, whose semidefinite blocks must be packed whole.
    pub fn new(mut cones: impl Iterator<Item = (Cone, Range<usize>)>) -> Result<Self> {
        Self::of(&mut cones, true)
    }

    /// The same, with a derivative that is never taken in single precision.
    pub fn precise(mut cones: impl Iterator<Item = (Cone, Range<usize>)>) -> Result<Self> {
        Self::of(&mut cones, false)
    }

    fn of(
        cones: &mut dyn Iterator<Item = (Cone, Range<usize>)>,
        may_be_rough: bool,
    ) -> Result<Self> {
        let mut work_so_far = 0.0;
        let part = |(cone, rows): (Cone, Range<usize>)| {
            let other = |recipe: &dyn Proximal| recipe.setup(rows.len(), 1.0).map(Projector::Other);
            let (n, len) = (packed::order(rows.len()), rows.len() as f64);
            let (projector, operations) = match cone {
                Cone::Zero => (other(&proximal::Zero::default())?, len),
                Cone::Nonnegative => (other(&proximal::Nonnegative::default())?, len),
                Cone::SecondOrder => (other(&proximal::SecondOrder::default())?, 10.0 + len),
                Cone::Rotated => (other(&proximal::Rotated::default())?, 15.0 + len),
                Cone::Exponential => (other(&proximal::Exponential::default())?, 70.0 * len),
                Cone::Power(alpha) => (
                    other(&proximal::Power::default().alpha(alpha))?,
                    100.0 * len,
                ),
                Cone::Semidefinite => {
                    let mut projection = SemidefiniteProjection::new(n)?;
                    if may_be_rough {
                        projection = projection.with_rough_derivative();
                    }
                    (
                        Projector::Semidefinite(Box::new(projection)),
                        cost::projection(n) / OPERATION,
                    )
                }
            };
            work_so_far += OPERATION * operations;
            Ok(Part {
                rows,
                projector,
                work_so_far,
            })
        };
        cones.map(part).collect::<Result<_>>().map(Self)
    }

    /// The [work](cost) of one projection.
    pub fn work(&self) -> f64 {
        self.0.last().map_or(0.0, |part| part.work_so_far)
    }

    /// out ← Π(w).
    pub fn apply(&mut self, w: &[f64], out: &mut [f64]) -> Result<()> {
        share(
            &mut self.0,
            0,
            out,
            &|projector, rows, out| match projector {
                Projector::Semidefinite(projection) => projection.project(&w[rows], out),
                Projector::Other(map) => map.apply(&w[rows], out),
            },
        )
    }

    /// out ← Π′(w)·d, at the latest `w`.
    pub fn differentiate(&mut self, w: &[f64], d: &[f64], out: &mut [f64]) -> Result<()> {
        share(
            &mut self.0,
            0,
            out,
            &|projector, rows, out| match projector {
                Projector::Semidefinite(projection) => {
                    projection.differentiate(&d[rows], out);
                    Ok(())
                }
                Projector::Other(map) => map.derivative(&w[rows.clone()], &d[rows], out).map(drop),
            },
        )
    }

    /// [`apply`](Self::apply) for a `w` that is the latest one with its part in each cone multiplied by
    /// that row's `gains`, and the rest by `shrink` over them. `out` holds the projection already, so that
    /// no matrix need be decomposed again.
    pub fn rescale(
        &mut self,
        w: &[f64],
        gains: &[f64],
        shrink: f64,
        out: &mut [f64],
    ) -> Result<()> {
        share(
            &mut self.0,
            0,
            out,
            &|projector, rows, out| match projector {
                Projector::Semidefinite(projection) => {
                    projection.rescale([gains[rows.start], shrink / gains[rows.start]]);
                    Ok(())
                }
                Projector::Other(map) => map.apply(&w[rows], out),
            },
        )
    }
}

/// Runs `job` on each part. `out` starts at row `first`.
fn share(parts: &mut [Part], first: usize, out: &mut [f64], job: &Job) -> Result<()> {
    if let [head, .., tail] = parts
        && tail.work_so_far - head.work_so_far >= THREADED_WORK
        && rayon::current_num_threads() > 1
    {
        let middle = head.work_so_far.midpoint(tail.work_so_far);
        let (early, late) =
            parts.split_at_mut(parts.partition_point(|part| part.work_so_far <= middle));
        let cut = late[0].rows.start;
        let (front, back) = out.split_at_mut(cut - first);
        let outcomes = join(
            || share(early, first, front, job),
            || share(late, cut, back, job),
        );
        return outcomes.0.and(outcomes.1);
    }
    parts.iter_mut().try_for_each(
        |Part {
             rows, projector, ..
         }| {
            job(
                projector,
                rows.clone(),
                &mut out[rows.start - first..rows.end - first],
            )
        },
    )
}
