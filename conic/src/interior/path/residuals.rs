//! What is left of the equations at an iterate, and so how accurate its directions must be.

use krylos_dense::simd::{inner, norm};

use crate::interior::form::Form;
use crate::interior::newton::Vectors;

/// A direction may err by this share of the residual that it removes.
const ACCURACY: f64 = 0.05;
/// It may also err by what adds this share of complementarity to the gap.
const GAP_SHARE: f64 = 0.005;

pub(in crate::interior) struct Residuals {
    /// The dual and the primal one, and their norms.
    pub(super) vectors: [Vec<f64>; 2],
    pub(in crate::interior) norms: [f64; 2],
    /// That of the embedding's third equation.
    pub(super) gap: f64,
    pub(super) px: Vec<f64>,
    pub(in crate::interior) mu: f64,
    /// The errors that do no harm in a direction's dual and primal equation.
    pub(super) allowed: [f64; 2],
    /// The size of the multipliers over that of the variables.
    pub(in crate::interior) balance: f64,
    degree: f64,
}

/// Sets Px, and what is left of the dual and of the primal equation.
pub(in crate::interior) fn residuals_at(
    form: &Form,
    Vectors { x, z, s, tau, .. }: &Vectors,
    px: &mut [f64],
    [dual, primal]: &mut [Vec<f64>; 2],
) {
    form.both(
        || {
            form.p.apply(x, px);
            (dual.iter_mut().zip(&*px).zip(&form.q)).for_each(|((r, px), q)| *r = px + tau * q);
            form.add_transposed(1.0, 0..z.len(), z, dual);
        },
        || {
            (primal.iter_mut().zip(s).zip(&form.h)).for_each(|((r, s), h)| *r = s - tau * h);
            form.add_product(1.0, 0..s.len(), x, primal);
        },
    );
}

impl Residuals {
    pub(super) fn new(form: &Form, iterate: &Vectors, degree: usize) -> Self {
        let (vectors, px) = ([iterate.x.clone(), iterate.s.clone()], iterate.x.clone());
        let mut residuals = Self {
            vectors,
            norms: [0.0; 2],
            gap: 0.0,
            px,
            mu: 0.0,
            allowed: [0.0; 2],
            balance: 1.0,
            degree: degree.max(1) as f64,
        };
        residuals.update(form, iterate);
        residuals
    }

    pub(super) fn update(&mut self, form: &Form, iterate: &Vectors) {
        let (
            Form {
                q, h, equalities, ..
            },
            Vectors {
                x,
                z,
                s,
                tau,
                kappa,
            },
        ) = (form, iterate);
        residuals_at(form, iterate, &mut self.px, &mut self.vectors);
        self.norms = self.sides().map(norm);
        self.gap = inner(q, x) + inner(h, z) + inner(x, &self.px) / tau + kappa;
        let product = inner(s, z) + tau * kappa;
        self.mu = product / self.degree;

        let sizes = [norm(x) + tau, norm(z) + tau];
        self.allowed = [0, 1].map(|k| {
            (ACCURACY * self.norms[k])
                .max(GAP_SHARE * product / sizes[k])
                .max(0.5 * f64::EPSILON * sizes[1 - k])
        });
        // The equalities' multipliers are left out, since they drift if the equalities are dependent.
        let bounded = norm(&z[..equalities.start]).hypot(norm(&z[equalities.end..]));
        self.balance = ((bounded + tau) / sizes[0]).clamp(1e-8, 1e8);
    }

    /// The duality gap over the objective's terms, those that presolve has taken out too.
    pub(in crate::interior) fn relative_gap(
        &self,
        form: &Form,
        Vectors { x, tau, kappa, .. }: &Vectors,
    ) -> f64 {
        let terms = inner(&form.q, x).abs() + inner(x, &self.px) / tau;
        (self.gap - kappa).abs() / (terms + tau * (1.0 + form.constant.abs()))
    }

    /// The norm that the dual residual may have after a step.
    pub(super) fn dual_limit(&self) -> f64 {
        self.allowed[0] / ACCURACY
    }

    pub(super) fn sides(&self) -> [&[f64]; 2] {
        self.vectors.each_ref().map(Vec::as_slice)
    }
}
