//! Newton steps on the augmented Lagrangian, by a Krylov method and a preconditioner that are chosen by name.
//!
//! A multiple of W damps the Hessian, in proportion to the gradient. A solve ends where it meets negative curvature,
//! and the damping then grows. A line search makes every step a descent.

use std::sync::Mutex;

use krylos_core::{
    Cancellation, Error, ErrorKind, FnOperator, LinearOperator, Method, Named, Norm, Operator,
    Preconditioner, Result, Solver, Space,
};

use super::lagrangian::{Lagrangian, Merit, penalty_diagonal};
use super::model::Model;
use super::precondition;
use super::state::State;
use super::tall::Tall;
use crate::newton::lock;

/// A descent reduces the gradient to this share, within so many steps of so many products.
const GOAL: f64 = 0.1;
const LIMITS: [usize; 2] = [4, 80];
/// Without a penalty the function stays as it is, and longer solves pay.
const UNPENALIZED: usize = 1000;
/// A solve reduces its residual to this share.
const FORCING: f64 = 0.1;
/// A step must gain this share of what its slope promises, unless that is below the second share of the terms.
const ARMIJO: [f64; 2] = [0.1, 1e-14];
const BACKTRACKS: usize = 12;
/// The products and the damping of the short solve that follows a long step.
const REPAIR: (usize, f64) = (6, 0.1);

pub(super) struct Newton {
    pub(super) method: Named<dyn Method>,
    pub(super) preconditioner: Named<dyn Preconditioner>,
    /// The damping over the gradient.
    pub(super) caution: f64,
}

/// What some steps came to.
pub(super) struct Descent {
    pub(super) steps: usize,
    pub(super) products: usize,
    pub(super) has_arrived: bool,
}

impl Newton {
    pub(super) fn descend(
        &mut self,
        (model, lagrangian, state): (&Model, &mut Lagrangian, &mut State),
        cancellation: &Cancellation,
    ) -> Result<Descent> {
        let (gradient, step) = (state.v.blank()?, state.v.blank()?);
        let (space, mut start, mut repair) = (Space::serial(), state.v.blank()?, state.v.blank()?);
        let mut walk = Walk {
            model,
            lagrangian,
            state,
            gradient,
            step,
            products: 0,
            cancellation,
        };
        let mut merit = walk.evaluate();
        let (wanted, mut steps) = (GOAL * walk.state.gradient, 0);
        let most = if walk.state.x.is_empty() {
            UNPENALIZED
        } else {
            LIMITS[1]
        };
        while walk.state.gradient > wanted && steps < LIMITS[0] && cancellation.reason().is_none() {
            let (before, earlier) = (walk.state.gradient, walk.products);
            let (damping, forcing) = (self.caution * before, (0.7 * wanted / before).max(FORCING));
            let curvature = self.solve(&mut walk, damping, (forcing, most))?;
            let is_long = walk.products - earlier > 2 * REPAIR.0 && !walk.state.x.is_empty();
            // A method that does not meet the negative curvature runs on, or ends uphill.
            let (is_endless, (slope, is_own)) =
                (walk.products - earlier >= UNPENALIZED, walk.slope());
            let (mut length, mut gain) = (1.0, f64::NAN);
            space.copy(&walk.state.v.elements, &mut start.elements);
            for attempt in 0..=BACKTRACKS {
                length *= f64::from(attempt < BACKTRACKS);
                let mut reached = walk.go(&start, length);
                // A long step leaves the equations by its square, and the penalty would hide what it has gained.
                if is_long && attempt < 3 && walk.state.gradient > wanted {
                    std::mem::swap(&mut walk.step, &mut repair);
                    self.solve(&mut walk, damping.max(REPAIR.1), (FORCING, REPAIR.0))?;
                    space.axpy(-1.0, &walk.step.elements, &mut walk.state.v.elements);
                    std::mem::swap(&mut walk.step, &mut repair);
                    reached = walk.evaluate();
                }
                gain = (merit.value - reached.value + ARMIJO[1] * reached.size) / (length * slope);
                if gain >= ARMIJO[0] || length == 0.0 {
                    merit = reached;
                    break;
                }
                length *= 0.4;
            }
            self.caution = match curvature {
                Some(negative) => (2.0 * self.caution).max((damping - 1.5 * negative) / before),
                None if length < 1.0 || is_endless || !is_own => self.caution.max(0.05) * 4.0,
                None if gain > 0.35 => self.caution / 3.0,
                None => self.caution,
            }
            .clamp(1e-4, 1e6);
            steps += 1;
            if length == 0.0 {
                break;
            }
        }
        Ok(Descent {
            steps,
            products: walk.products,
            has_arrived: walk.state.gradient <= wanted,
        })
    }

    /// Sets the walk's step to about H⁻¹ times its gradient. Gives the curvature beside W, if a negative one was met.
    fn solve(
        &self,
        walk: &mut Walk,
        damping: f64,
        (rtol, most): (f64, usize),
    ) -> Result<Option<f64>> {
        let Walk {
            model,
            lagrangian,
            state,
            gradient,
            step,
            products,
            cancellation,
        } = walk;
        let (model, state) = (*model, &**state);
        let (v, space, stiffness) = (
            &state.v,
            Space::serial(),
            lagrangian.stiffness(model, state),
        );
        let mut slack = state.slack.clone();
        slack.add_diagonal(|i| damping * state.weights[i]);
        let penalty = penalty_diagonal(model, v, &stiffness)?;
        let inverse = precondition::set_up(&self.preconditioner, (model, state), &slack, penalty)?;
        // Most preconditioners that treat all columns alike keep to the tangents by themselves.
        inverse.apply(&gradient.elements, &mut step.elements)?;
        let whole = space.norm(&step.elements);
        lagrangian.project(model, v, &mut step.elements);
        let is_tangent = space.norm(&step.elements) >= (1.0 - 1e-13) * whole;

        let shared = Mutex::new((lagrangian, products, None));
        let length = v.elements.len();
        let hessian = FnOperator::fallible(length, length, |d: &[f64], out: &mut [f64]| {
            let (lagrangian, products, curvature) = &mut *lock(&shared);
            lagrangian.hessian(model, (v, &slack, &stiffness), d, out);
            **products += 1;
            let along = space.dot(d, out);
            if along < 0.0 {
                let rows = d.chunks(v.width).zip(&state.weights);
                *curvature = Some(
                    along
                        / rows
                            .map(|(row, weight)| weight * space.dot(row, row))
                            .sum::<f64>(),
                );
            }
            // A method takes this for a breakdown, and keeps the iterate that it has.
            if along < 0.0 || cancellation.reason().is_some() {
                out[0] = f64::NAN;
            }
            Ok(())
        });
        let projected = FnOperator::fallible(length, length, |r: &[f64], z: &mut [f64]| {
            inverse.apply(r, z)?;
            lock(&shared).0.project(model, v, z);
            Ok(())
        });
        let preconditioner = if is_tangent {
            inverse.clone()
        } else {
            Operator::new(projected.hermitian())?
        };
        let builder = Solver::builder(self.method.clone()).preconditioner_operator(preconditioner);
        let builder = builder.norm(Norm::Residual).rtol(rtol).max_iterations(most);
        let solved = (builder.setup(hessian.hermitian()))
            .and_then(|mut solver| solver.approximate(&gradient.elements, &mut step.elements));
        match solved {
            Err(error) if error.kind() != ErrorKind::Numerical => {
                return Err(Error::at(error, "low-rank"));
            }
            _ => {}
        }
        Ok(lock(&shared).2)
    }
}

/// A descent that is under way.
struct Walk<'w> {
    model: &'w Model,
    lagrangian: &'w mut Lagrangian,
    state: &'w mut State,
    gradient: Tall,
    /// The way uphill.
    step: Tall,
    /// With the Hessian, and twice for each evaluation.
    products: usize,
    cancellation: &'w Cancellation,
}

impl Walk<'_> {
    fn evaluate(&mut self) -> Merit {
        self.products += 2;
        self.model.manifold.retract(&mut self.state.v);
        self.lagrangian
            .evaluate(self.model, self.state, &mut self.gradient)
    }

    /// Moves to this `length` against the step from the `start`.
    fn go(&mut self, start: &Tall, length: f64) -> Merit {
        let read = [&start.elements[..], &self.step.elements];
        Space::serial().update(
            [&mut self.state.v.elements],
            read,
            move |[v], [start, step]| *v = start - length * step,
        );
        self.evaluate()
    }

    /// The slope along the step, which gives way to the gradient if it does not lead uphill. Says whether it stayed.
    fn slope(&mut self) -> (f64, bool) {
        let space = Space::serial();
        let slope = space.dot(&self.gradient.elements, &self.step.elements);
        if slope > 0.0 {
            return (2.0 * slope, true);
        }
        space.copy(&self.gradient.elements, &mut self.step.elements);
        self.step.scale_rows(&Vec::from_iter(
            self.state.weights.iter().map(|weight| weight.recip()),
        ));
        (
            2.0 * space.dot(&self.gradient.elements, &self.step.elements),
            false,
        )
    }
}
