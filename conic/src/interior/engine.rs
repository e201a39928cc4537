//! One walk along the central path.

use krylos_core::{Error, Method, Named, Result};
use krylos_program::{PathStep, Point, Program, Tracker};

use super::form::Form;
use super::kkt::{Assembly, KktFactor, KktMatrix, KktSolver};
use super::newton::Newton;
use super::path::Path;
use super::proposals::Proposals;

/// The interior-point method on a sparse KKT system. It keeps its latest analysis for the next program.
pub struct SparseEngine {
    kkt: Named<dyn KktSolver>,
    method: Named<dyn Method>,
    polishes: bool,
    analysis: Option<(KktMatrix, Box<dyn KktFactor>)>,
    /// A point of the next program, near which its path starts. There must be no semidefinite blocks.
    pub start: Option<Point>,
}

impl SparseEngine {
    /// With this solver of the KKT systems, whose solutions `method` refines.
    pub fn new(kkt: Named<dyn KktSolver>, method: Named<dyn Method>, polishes: bool) -> Self {
        Self {
            kkt,
            method,
            polishes,
            analysis: None,
            start: None,
        }
    }

    /// The [work](krylos_program::cost) of a factorisation for the latest program.
    pub fn work(&self) -> f64 {
        (self.analysis.as_ref()).map_or(f64::INFINITY, |analysis| analysis.1.work()[0])
    }

    /// Follows the path of the program or, if `is_homogeneous`, of its embedding, until the tracker has a
    /// status or progress ends.
    ///
    /// # Errors
    /// Of kind `Limit`, if a factorisation would take more than `allowed_work`, or would not fit in memory.
    pub fn solve(
        &mut self,
        program: &Program,
        is_homogeneous: bool,
        allowed_work: f64,
        tracker: &mut Tracker,
    ) -> Result<()> {
        program.require_room(6, 25, "the KKT system")?;
        let (form, start) = (Form::new(program)?, self.start.take());
        let assembly = Assembly::new(&form, tracker.cancellation())?;
        let earlier = self.analysis.take();
        let factor = match earlier.filter(|earlier| earlier.0.has_pattern_of(&assembly.matrix)) {
            Some((_, factor)) => factor,
            None => self.kkt.analyze(&assembly.matrix, tracker.cancellation())?,
        };
        program.require_room(1, 65, "the interior-point method")?;
        if factor.work()[0] > allowed_work {
            self.analysis = Some((assembly.matrix, factor));
            return Err(Error::limit("a factorisation would take long"));
        }
        let mut newton = Newton::new(&form, assembly, factor, self.method.clone());
        let outcome = follow(
            &form,
            &mut newton,
            (is_homogeneous, start.as_ref()),
            self.polishes && !tracker.wants_vertex(),
            tracker,
        );
        newton.report(0, tracker);
        self.analysis = Some((newton.assembly.matrix, newton.factor));
        outcome
    }
}

fn follow<'f>(
    form: &'f Form,
    newton: &mut Newton<'f>,
    course: (bool, Option<&Point>),
    polishes: bool,
    tracker: &mut Tracker,
) -> Result<()> {
    let cancellation = tracker.cancellation().clone();
    let mut path = Path::new(form, newton, course, &cancellation)?;
    let (first, share) = (&path.iterate, path.first_share);
    if tracker.suggest_centre(|| form.restore([&first.x, &first.z, &first.s], 1.0), share)? {
        return Ok(());
    }
    let (mut proposals, mut iterations) = (Proposals::new(form, &path, polishes), 0);
    let outcome = loop {
        path.newton
            .report(std::mem::replace(&mut iterations, 1), tracker);
        let step = PathStep {
            mu: form.unscaled_product(path.residuals.mu) / path.iterate.tau.powi(2),
            lengths: path.steps,
            newton: "kkt",
        };
        tracker.set_step(step, 0);
        if proposals.is_over(&mut path, tracker)? {
            break Ok(());
        }
        let recentrings = path.recentrings;
        if let Err(error) = path.step(&cancellation) {
            break Err(error);
        }
        if path.recentrings > recentrings {
            tracker.note("the steps have become short; moving away from the boundary");
            proposals.forget();
        }
    };
    proposals.finish(tracker).and(outcome)
}
