//! From a proof that no point is feasible to an irreducible conflict.
//!
//! Ever more of the constraints with the largest shares are tried, until they are infeasible by themselves. Without a cone among
//! them, the simplex method's ray is then irreducible. With one, members are deleted for as long as the rest stay infeasible
//! (Chinneck and Dravnieks, 1991), which takes a solve for each that is kept.

use krylos_core::{ErrorKind, Result};
use krylos_program::rows::Problem;
use krylos_program::{Point, Share, Status, Tracker};
use krylos_simplex::{Limits, Simplex};

/// The constraints that are tried first, and the factor by which they grow. Less finds smaller conflicts, in more trials.
const FIRST_SIZE: usize = 4;
const GROWTH: usize = 2;

/// Gives the status of a problem by the engines.
pub(super) type Decide<'d> = &'d dyn Fn(Problem<'static>) -> Result<Status>;

enum Verdict {
    Irreducible(Vec<Share>),
    Infeasible,
    Feasible,
    Undecided,
}

/// Gives the solution a conflict, if the tracker has shown that no x is feasible.
pub(super) fn explain(problem: &Problem, decide: Decide, tracker: &mut Tracker) -> Result<()> {
    if tracker
        .status()
        .is_some_and(|status| status == Status::DualInfeasible)
        || tracker.refutes_x().is_none()
    {
        return Ok(());
    }
    if problem.program().a.stored().is_none() || tracker.refutes_x() == Some(false) {
        tracker.warn(
            "No conflict is looked for where A is an operator, or the program is in SeDuMi's form."
                .into(),
        );
        return Ok(());
    }
    let mut members = tracker.shares()?;
    let (support, mut is_listed) = (members.len(), vec![false; problem.program().lower.len()]);
    members
        .iter()
        .for_each(|member| is_listed[member.index] = true);
    members.extend(
        problem
            .members()
            .filter(|&k| !is_listed[k])
            .map(|index| Share { index, share: 0.0 }),
    );
    let mut search = Search {
        problem,
        decide,
        tracker,
        members,
    };
    let doubt = match search.narrow(support) {
        Err(error) if matches!(error.kind(), ErrorKind::Cancelled | ErrorKind::Limit) => {
            search
                .members
                .retain(|member| support == 0 || member.share != 0.0);
            Some(error.to_string())
        }
        outcome => (!outcome?).then(|| "a solve without one of its members was undecided".into()),
    };
    search
        .tracker
        .set_conflict(&search.members, doubt.is_none());
    if let Some(cause) = doubt {
        tracker.warn(format!("The conflict may not be irreducible: {cause}."));
    }
    Ok(())
}

struct Search<'s, 't> {
    problem: &'s Problem<'s>,
    decide: Decide<'s>,
    tracker: &'s mut Tracker<'t>,
    /// They are infeasible together, and in order of their shares.
    members: Vec<Share>,
}

impl Search<'_, '_> {
    /// Says whether the members that are left are irreducible. The first ones are the `support` of a ray.
    fn narrow(&mut self, support: usize) -> Result<bool> {
        let mut size = FIRST_SIZE.min(support.max(1));
        loop {
            let count = size.min(self.members.len());
            match self.test(self.indices(0..count))? {
                Verdict::Irreducible(members) => return Ok(self.keep(members)),
                Verdict::Infeasible => self.members.truncate(count),
                _ => {}
            }
            if count == self.members.len() {
                return self.delete();
            }
            size = if size < support {
                support.min(GROWTH * size)
            } else {
                GROWTH * size
            };
        }
    }

    fn keep(&mut self, members: Vec<Share>) -> bool {
        self.members = members;
        true
    }

    /// Deletes runs of members from the end. A run doubles if it can go, and is halved if it cannot.
    fn delete(&mut self) -> Result<bool> {
        let (mut open, mut run, mut irreducible) =
            (self.members.len(), self.members.len() / 4, true);
        while open > 0 && self.members.len() > 1 {
            run = run.clamp(1, open.min(self.members.len() - 1));
            match self.test(self.indices((0..open - run).chain(open..self.members.len())))? {
                Verdict::Irreducible(members) => return Ok(self.keep(members)),
                Verdict::Infeasible => {
                    self.members.drain(open - run..open);
                    (open, run) = (open - run, 2 * run);
                }
                _ if run > 1 => run /= 2,
                verdict => {
                    (open, irreducible) = (
                        open - 1,
                        irreducible && matches!(verdict, Verdict::Feasible),
                    )
                }
            }
        }
        Ok(irreducible)
    }

    fn indices(&self, places: impl Iterator<Item = usize>) -> Vec<usize> {
        places.map(|at| self.members[at].index).collect()
    }

    fn test(&mut self, members: Vec<usize>) -> Result<Verdict> {
        let cancellation = self.tracker.cancellation().clone();
        cancellation.check()?;
        let (part, numbers) = self.problem.part(&members);
        let program = part.program();
        let is_crossed = program
            .lower
            .iter()
            .zip(&program.upper)
            .any(|(lower, upper)| lower > upper);
        if program.cones().next().is_none() && !is_crossed {
            let (whole, mut shares) = (self.tracker.units()?, None);
            let units = whole
                .differ_from_given()
                .then(|| whole.of_part(&numbers, program.rows()));
            let is_proof = &mut |ray: Point| {
                let mut y = vec![0.0; self.problem.program().lower.len()];
                numbers
                    .iter()
                    .zip(ray.y)
                    .for_each(|(&k, value)| y[k] = value);
                shares = self.tracker.shares_in(y)?;
                Ok(shares.is_some())
            };
            let mut simplex = Simplex::new(program, units.as_ref(), &cancellation)?;
            simplex.set_slack_basis()?;
            let end = simplex.optimize(Limits {
                passes: f64::INFINITY,
                avoids_waste: false,
                is_proof,
            })?;
            match shares {
                Some(shares) => return Ok(Verdict::Irreducible(shares)),
                None if end == krylos_simplex::End::Optimal => return Ok(Verdict::Feasible),
                None => {}
            }
        }
        Ok(match (self.decide)(part)? {
            Status::PrimalInfeasible => Verdict::Infeasible,
            Status::Optimal => Verdict::Feasible,
            _ => Verdict::Undecided,
        })
    }
}
