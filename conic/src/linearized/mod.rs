//! The conditions of optimality, linearised. With Π the projection on the set that Ax must lie in, they are
//!
//! ```text
//! Px + q + A'y = 0,     Ax − Π(Ax + y) = 0,
//! ```
//!
//! which is ADMM's fixed point. With D the derivative of Π, their Jacobian is J = [P, A'; (I − D)A, −D].
//!
//! - `kkt` factors J, regularised, and `dense` does that for it if J is small.
//! - `active_set` takes Newton steps with that, on a program without cones.
//! - `slopes` is D for any cones, `system` solves with J, and `derivative` does so at a solution, where J may be singular.
//!
//! Everything is on the listed rows, in equilibrated units. A vector has x and then y.

mod active_set;
mod dense;
mod derivative;
mod kkt;
mod slopes;
mod system;

pub use derivative::{Derivative, Smoothness};
use kkt::Kkt;
use krylos_core::Result;
use krylos_program::rows::Problem;
use krylos_program::{Program, Units};

use crate::scaling::Scaling;

/// What a sequence of problems with one pattern keeps of their linearisation.
#[derive(Default)]
pub struct Linearization {
    scaled: Option<Equilibrated>,
    kkt: Option<Kkt>,
    search: active_set::Search,
}

impl Linearization {
    /// Takes note of new vectors, and of new values in the matrices if `matrices`.
    pub fn update(&mut self, matrices: bool) {
        (self.kkt.iter_mut().filter(|_| matrices)).for_each(Kkt::forget_values);
    }

    /// Finds the scaling anew, unless the stored program's own `units` are near those that it came from.
    fn rescale(&mut self, problem: &Problem, units: &Units) -> Result<()> {
        if self
            .scaled
            .as_ref()
            .is_some_and(|scaled| scaled.units.are_near(units))
        {
            return Ok(());
        }
        let listed = problem.listed()?;
        self.scaled = Some(Equilibrated {
            scaling: Scaling::of(listed, Some(&problem.listed_units(units))),
            units: units.clone(),
            room: [vec![0.0; listed.variables()], vec![0.0; listed.variables()]],
            multipliers: vec![0.0; listed.rows()],
        });
        self.kkt.iter_mut().for_each(Kkt::forget_values);
        Ok(())
    }
}

/// Products with P and A in the units of a scaling.
struct Equilibrated {
    scaling: Scaling,
    units: Units,
    room: [Vec<f64>; 2],
    multipliers: Vec<f64>,
}

fn multiply(out: &mut [f64], v: &[f64], factors: &[f64]) {
    (out.iter_mut().zip(v).zip(factors)).for_each(|((out, v), factor)| *out = v * factor);
}

fn scale(v: &mut [f64], factors: &[f64]) {
    v.iter_mut()
        .zip(factors)
        .for_each(|(v, factor)| *v *= factor);
}

impl Equilibrated {
    /// u ← the point with this x and y.
    fn import(&self, [x, y]: [&[f64]; 2], u: &mut Vec<f64>) {
        let Scaling {
            columns,
            rows,
            cost,
        } = &self.scaling;
        u.clear();
        u.extend(x.iter().zip(columns).map(|(x, column)| x / column));
        u.extend(y.iter().zip(rows).map(|(y, row)| cost * y / row));
    }

    /// The reverse.
    fn export(&self, u: &[f64], [x, y]: [&mut [f64]; 2]) {
        let Scaling {
            columns,
            rows,
            cost,
        } = &self.scaling;
        multiply(x, u, columns);
        let (multipliers, weight) = (&u[x.len()..], cost.recip());
        (y.iter_mut().zip(multipliers).zip(rows)).for_each(|((y, u), row)| *y = weight * row * u);
    }

    /// values ← Ax.
    fn evaluate(&mut self, program: &Program, u: &[f64], values: &mut [f64]) -> Result<()> {
        multiply(&mut self.room[0], u, &self.scaling.columns);
        program.a.apply(&self.room[0], values)?;
        scale(values, &self.scaling.rows);
        Ok(())
    }

    /// force ← Px + A'y, and q too if it `is_affine`.
    fn force(
        &mut self,
        program: &Program,
        u: &[f64],
        is_affine: bool,
        force: &mut [f64],
    ) -> Result<()> {
        let (
            Scaling {
                columns,
                rows,
                cost,
            },
            [x, px],
        ) = (&self.scaling, &mut self.room);
        multiply(x, u, columns);
        multiply(&mut self.multipliers, &u[x.len()..], rows);
        program.p.apply(x, px)?;
        program.a.apply_transposed(&self.multipliers, force)?;
        let share = f64::from(is_affine);
        for (((force, px), q), column) in force.iter_mut().zip(&*px).zip(&program.q).zip(columns) {
            *force = column * (*force + cost * (px + share * q));
        }
        Ok(())
    }
}
