//! The Newton system, solved through the KKT matrix and refined where that is needed:
//!
//! ```text
//! P dx + G'dz = bx,     G dx + ds = bz,     F⁻¹ds + F'dz = −t.
//! ```

use std::sync::{Mutex, PoisonError};

use krylos_core::{
    Cancellation, Error, ErrorKind, FnOperator, Method, Named, Operator, Result, Solver, Space,
};
use krylos_dense::simd;
use krylos_program::Tracker;
use krylos_program::cost::OPERATION;

use super::form::Form;
use super::kkt::{Assembly, KktFactor};
use super::scaled::Scaled;

/// The regularisation of the variables and of the rows: at first, and at least and at most.
const FIRST_SHIFT: f64 = 1e-9;
const SHIFTS: [f64; 2] = [1e-15, 1e-4];
/// The Krylov iterations allowed for one direction.
const REFINEMENTS: usize = 8;

/// Values of x, z, s, τ and κ, or a direction in which to move them.
#[derive(Clone)]
pub(super) struct Vectors {
    pub(super) x: Vec<f64>,
    pub(super) z: Vec<f64>,
    pub(super) s: Vec<f64>,
    pub(super) tau: f64,
    pub(super) kappa: f64,
}

impl Vectors {
    pub(super) fn zeros(form: &Form) -> Self {
        let rows = vec![0.0; form.h.len()];
        Self {
            x: vec![0.0; form.q.len()],
            z: rows.clone(),
            s: rows,
            tau: 0.0,
            kappa: 0.0,
        }
    }

    pub(super) fn pair(&self) -> [&[f64]; 2] {
        [&self.s, &self.z]
    }

    /// Moves the primal and the dual variables by their own multiples of `other`.
    pub(super) fn add(&mut self, [primal, dual]: [f64; 2], other: &Self) {
        let space = Space::serial();
        space.update([&mut self.x], [&other.x], move |[x], [dx]| {
            *x += primal * dx
        });
        space.update(
            [&mut self.s, &mut self.z],
            other.pair(),
            move |[s, z], [ds, dz]| (*s, *z) = (*s + primal * ds, *z + dual * dz),
        );
        self.tau += primal * other.tau;
        self.kappa += dual * other.kappa;
    }
}

/// bx and bz, each times `weight`, and t.
#[derive(Clone, Copy)]
pub(super) struct Rhs<'r> {
    pub(super) weight: f64,
    pub(super) sides: [&'r [f64]; 2],
    pub(super) t: &'r [f64],
    /// The norms of the errors that do no harm in the first two equations, if they are to be measured.
    pub(super) allowed: Option<[f64; 2]>,
}

pub(super) struct Newton<'f> {
    form: &'f Form,
    pub(super) scaled: Scaled,
    pub(super) assembly: Assembly,
    pub(super) factor: Box<dyn KktFactor>,
    method: Named<dyn Method>,
    shifts: [f64; 2],
    /// The factors on them that the latest solves suggest.
    advice: [f64; 2],
    /// Whether refinement has failed with the present factor.
    has_refinement_failed: bool,
    pub(super) has_refined: bool,
    /// What a solver that iterates is asked for.
    pub(super) accuracy: Option<[f64; 2]>,
    /// A vector of the KKT system, and the errors of a direction in its kept equations.
    unknowns: Vec<f64>,
    errors: Vec<f64>,
    correction: Vectors,
    /// The solves and the factorisations that have not been reported yet.
    pub(super) counts: [usize; 2],
}

impl<'f> Newton<'f> {
    pub(super) fn new(
        form: &'f Form,
        assembly: Assembly,
        factor: Box<dyn KktFactor>,
        method: Named<dyn Method>,
    ) -> Self {
        Self {
            form,
            scaled: Scaled::new(form),
            unknowns: vec![0.0; assembly.matrix.order()],
            errors: vec![0.0; form.q.len() + form.kept],
            correction: Vectors::zeros(form),
            assembly,
            factor,
            method,
            shifts: [FIRST_SHIFT; 2],
            advice: [1.0; 2],
            has_refinement_failed: false,
            has_refined: false,
            accuracy: None,
            counts: [0; 2],
        }
    }

    /// The [work](krylos_program::cost) of a factorisation, and of a direction.
    pub(super) fn work(&self) -> [f64; 2] {
        let (Form { p, g, h, .. }, [factorization, solve]) = (self.form, self.factor.work());
        [
            factorization,
            solve + OPERATION * (3 * (g.values.len() + p.values.len()) + 10 * h.len()) as f64,
        ]
    }

    /// Tells the tracker of so many `iterations`, and of the counts and the work since the last report.
    pub(super) fn report(&mut self, iterations: usize, tracker: &mut Tracker) {
        let ([solves, factorizations], work) = (std::mem::take(&mut self.counts), self.work());
        tracker.count(iterations, solves, factorizations);
        tracker.spend(factorizations as f64 * work[0] + solves as f64 * work[1]);
    }

    /// `balance` is the size of the multipliers over that of the variables, which the regularisations follow.
    pub(super) fn factor(&mut self, balance: f64, cancellation: &Cancellation) -> Result<()> {
        let advice = std::mem::replace(&mut self.advice, [1.0; 2]);
        self.shifts = [0, 1].map(|k| (self.shifts[k] * advice[k]).clamp(SHIFTS[0], SHIFTS[1]));
        (self.has_refinement_failed, self.has_refined) = (false, false);
        loop {
            self.assembly.fill(
                self.form,
                &mut self.scaled,
                [self.shifts[0] * balance, self.shifts[1] / balance],
            );
            self.counts[1] += 1;
            match self.factor.factor(&self.assembly.matrix, cancellation) {
                Err(error) if error.kind() == ErrorKind::Numerical && self.regularize() => {}
                outcome => return outcome,
            }
        }
    }

    /// Raises the regularisation of the next factorisation, unless it is at its limit.
    pub(super) fn regularize(&mut self) -> bool {
        let has_room = self.shifts.iter().any(|&shift| shift < SHIFTS[1]);
        (self.shifts, self.advice) = (
            self.shifts.map(|shift| (100.0 * shift).min(SHIFTS[1])),
            [1.0; 2],
        );
        has_room
    }

    /// Goes back to the regularisation of a first step.
    pub(super) fn reset_shifts(&mut self) {
        self.shifts = [FIRST_SHIFT; 2];
    }

    /// Whether the latest error came from rounding, which more regularisation would cure.
    pub(super) fn is_unstable(&self) -> bool {
        self.advice.iter().all(|&factor| factor >= 10.0)
    }

    /// A solve errs by its regularisation, and by rounding, which grows as that shrinks. Their sum is
    /// least where they are equal.
    fn advise(&mut self, allowed: [f64; 2]) {
        let (mut biases, mut noise) = ([0.0; 2], 0.0);
        for (i, (error, unknown)) in self.errors.iter().zip(&self.unknowns).enumerate() {
            let side = usize::from(i >= self.form.q.len());
            let bias = self.assembly.matrix.shifts[i] * unknown / allowed[side];
            (biases[side], noise) = (biases[side] + bias * bias, noise + (error - bias).powi(2));
        }
        self.advice = biases.map(|bias| (noise / (bias + 0.1)).powf(0.25).clamp(0.03, 10.0));
    }

    /// Finds the direction, and gives its error over what is allowed.
    pub(super) fn solve(&mut self, rhs: Rhs, direction: &mut Vectors) -> Result<f64> {
        let (Form { kept, .. }, n) = (self.form, self.form.q.len());
        let (
            Rhs {
                weight,
                sides: [bx, bz],
                t,
                allowed,
            },
            Vectors { s, z, .. },
        ) = (rhs, &mut *direction);
        // With dx and the kept dz zero, what is left of the equations is the KKT system's right-hand side.
        z[..*kept].fill(0.0);
        s[self.form.equalities.clone()].fill(0.0);
        let weigh = |out: &mut [f64], b: &[f64]| {
            Space::serial().update([out], [b], move |[out], [b]| *out = weight * b)
        };
        weigh(&mut s[*kept..], &bz[*kept..]);
        self.scaled.complete(Some(t), s, z);
        self.unknowns[n + kept..].fill(0.0);
        let (top, bottom) = self.unknowns.split_at_mut(n);
        weigh(top, bx);
        self.form.add_transposed(-1.0, *kept..z.len(), z, top);
        Space::serial().update(
            [&mut bottom[..*kept]],
            [&bz[..*kept], &s[..*kept]],
            move |[out], [b, s]| *out = weight * b - s,
        );
        self.factor.expect(self.accuracy);
        self.factor.solve(&mut self.unknowns)?;
        self.counts[0] += 1;

        expand(
            self.form,
            &mut self.scaled,
            &self.unknowns,
            Some(rhs),
            direction,
        );
        let Some(allowed) = allowed else {
            return Ok(0.0);
        };
        apply_kept(self.form, direction, &mut self.errors);
        let (top, bottom) = self.errors.split_at_mut(n);
        for (errors, b, shrink) in [
            (top, bx, allowed[0].recip()),
            (bottom, bz, allowed[1].recip()),
        ] {
            let b = &b[..errors.len()];
            Space::serial().update([errors], [b], move |[error], [b]| {
                *error = (weight * b - *error) * shrink
            });
        }
        match simd::norm(&self.errors) {
            error if error <= 1.0 => Ok(error),
            error if error.is_finite() => {
                self.advise(allowed);
                self.has_refined = true;
                if self.has_refinement_failed {
                    Ok(error)
                } else {
                    self.refine(error, allowed, direction)
                }
            }
            _ => Err(Error::numerical("the Newton system has overflowed")),
        }
    }

    /// The factor preconditions a Krylov method on the equations as they are, without regularisation.
    fn refine(&mut self, error: f64, allowed: [f64; 2], direction: &mut Vectors) -> Result<f64> {
        let (form, order, n) = (self.form, self.errors.len(), self.form.q.len());
        self.factor.expect(None);
        let unit = |i: usize| allowed[usize::from(i >= n)];
        let (system, factor) = (
            Mutex::new((&mut self.scaled, &mut self.correction)),
            Mutex::new((&mut self.factor, &mut self.unknowns)),
        );
        let apply = |u: &[f64], image: &mut [f64]| {
            let (scaled, correction) = &mut *system.lock().unwrap_or_else(PoisonError::into_inner);
            expand(form, scaled, u, None, correction);
            apply_kept(form, correction, image);
            image
                .iter_mut()
                .enumerate()
                .for_each(|(i, element)| *element /= unit(i));
        };
        let solve = |r: &[f64], u: &mut [f64]| {
            let (factor, unknowns) = &mut *factor.lock().unwrap_or_else(PoisonError::into_inner);
            unknowns[order..].fill(0.0);
            r.iter()
                .enumerate()
                .for_each(|(i, r)| unknowns[i] = unit(i) * r);
            factor.solve(unknowns)?;
            u.copy_from_slice(&unknowns[..order]);
            Ok(())
        };
        let (mut change, mut image, mut solves) = (vec![0.0; order], vec![0.0; order], 0);
        let counted = Mutex::new(&mut solves);
        let inverse = FnOperator::fallible(order, order, |r: &[f64], u: &mut [f64]| {
            **counted.lock().unwrap_or_else(PoisonError::into_inner) += 1;
            solve(r, u)
        });
        let builder =
            Solver::builder(self.method.clone()).preconditioner_operator(Operator::new(inverse)?);
        let builder = builder
            .norm(krylos_core::Norm::Residual)
            .rtol(0.5 / error)
            .max_iterations(REFINEMENTS);
        builder
            .setup(FnOperator::new(order, order, apply))?
            .approximate(&self.errors, &mut change)?;
        drop(builder);
        self.counts[0] += solves;

        apply(&change, &mut image);
        simd::axpy(&mut image, -1.0, &self.errors);
        let left = simd::norm(&image);
        if left < 0.5 * error {
            direction.add([1.0; 2], &self.correction);
            return Ok(left);
        }
        self.has_refinement_failed = true;
        Ok(error)
    }
}

/// The direction that the KKT system's `unknowns` stand for. No `rhs` stands for zero.
fn expand(
    form: &Form,
    scaled: &mut Scaled,
    unknowns: &[f64],
    rhs: Option<Rhs>,
    Vectors { x, z, s, .. }: &mut Vectors,
) {
    let kept = form.kept;
    Space::serial().copy(&unknowns[..form.q.len()], x);
    Space::serial().copy(&unknowns[x.len()..][..kept], &mut z[..kept]);
    // With a right-hand side, the folded ds holds its part of that already.
    if rhs.is_none() {
        s[kept..].fill(0.0);
    }
    form.add_product(-1.0, kept..z.len(), x, &mut s[kept..]);
    scaled.complete(rhs.map(|rhs| rhs.t), s, z);
}

/// The left sides of the first equation, and of the second on the kept rows. The rest hold exactly.
fn apply_kept(form: &Form, Vectors { x, z, s, .. }: &Vectors, image: &mut [f64]) {
    let (top, bottom) = image.split_at_mut(x.len());
    form.both(
        || {
            form.p.apply(x, top);
            form.add_transposed(1.0, 0..z.len(), z, top);
        },
        || {
            bottom.copy_from_slice(&s[..form.kept]);
            form.add_product(1.0, 0..form.kept, x, bottom);
        },
    );
}
