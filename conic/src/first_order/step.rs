//! The map T, and what is measured at its image. With the diagonal steps τ and σ, the set C of the rows and P's majorant D,
//!
//! ```text
//! x⁺ = the point within the bounds nearest to x − (Px + q + A'y) / (1/τ + D)
//! y⁺ = σ(v − the point of C nearest to v),     v = y/σ + A(2x⁺ − x).
//! ```
//!
//! It is firmly nonexpansive in the norm of [1/τ + D − P, −A'; −A, 1/σ] if ‖√σ·A·√τ‖ < 1.

use krylos_core::{LinearOperator, Result, Space};
use krylos_dense::simd::inner;
use krylos_program::{Point, Projection};

use super::form::Form;
use super::metric::Metric;
use super::norms::Curvature;
use super::product::elementwise;

/// A bound is near within this share of the objective over the largest cost.
const NEAR_BOUND: f64 = 0.01;

/// x and y.
pub(super) type Pair = [Vec<f64>; 2];

pub(super) struct Map<'a> {
    pub(super) form: Form<'a>,
    projection: Projection,
    pub(super) metric: Metric,
    /// In the program's units.
    largest_cost: f64,
    /// 1/(1/τ + D), and Px + q. They are empty without a P.
    lengths: Vec<f64>,
    gradient: Vec<f64>,
    /// 2x⁺ − x, or other vectors of the variables.
    reflected: Vec<f64>,
    image: Vec<f64>,
    /// Room for the cones.
    shifted: Vec<f64>,
}

/// Each pair is of the primal and the dual problem.
#[derive(Clone, Copy)]
pub(super) struct Errors {
    pub(super) objectives: [f64; 2],
    pub(super) infeasibilities: [f64; 2],
    pub(super) gap: f64,
}

impl Errors {
    pub(super) fn largest(&self) -> f64 {
        krylos_program::matrix::max_norm(&[
            self.infeasibilities[0],
            self.infeasibilities[1],
            self.gap,
        ])
    }
}

/// `f64::max` and `f64::min` mind NaN, which takes three instructions for one.
#[inline(always)]
fn clamp(value: f64, lower: f64, upper: f64) -> f64 {
    let value = if value < lower { lower } else { value };
    if value > upper { upper } else { value }
}

/// The largest of the sizes so far and a new one, as bits: they order alike, and a maximum of integers is vectorised.
#[inline(always)]
fn larger(most: u64, value: f64) -> u64 {
    most.max(value.abs().to_bits())
}

impl<'a> Map<'a> {
    pub(super) fn new(form: Form<'a>, weight: f64) -> Result<Self> {
        let (m, n) = (form.rows.factors.len(), form.q.len());
        let with_p = vec![0.0; if form.curvature.is_some() { n } else { 0 }];
        let costs = form
            .q
            .iter()
            .zip(&form.variables.factors)
            .map(|(q, factor)| q.abs() / factor);
        let mut map = Self {
            largest_cost: form.space.max(costs.fold(0.0, f64::max)),
            projection: Projection::new(form.cones.iter().cloned())?,
            metric: Metric::new(&form, weight),
            lengths: with_p.clone(),
            gradient: with_p,
            reflected: vec![0.0; n],
            image: vec![0.0; m],
            shifted: form.vertex.clone(),
            form,
        };
        map.find_lengths();
        Ok(map)
    }

    /// The [work](krylos_program::cost) of the projection on the cones.
    pub(super) fn projection_work(&self) -> f64 {
        self.projection.work()
    }

    /// Adapts the steps to how far x and y have `moved` since the last time.
    pub(super) fn adapt(&mut self, [x, y]: &Pair, errors: &Errors) {
        let [primal, dual] = errors.infeasibilities;
        self.metric.follow(&self.form, [x, y], primal / dual);
        self.find_lengths();
    }

    fn find_lengths(&mut self) {
        let majorant = self.form.curvature.iter().flat_map(|own| &own.majorant);
        for ((length, d), tau) in self
            .lengths
            .iter_mut()
            .zip(majorant)
            .zip(&self.metric.steps[0])
        {
            *length = tau / (1.0 + tau * d);
        }
    }

    /// z ← pull·anchor + ahead·T(z) + stay·z.
    pub(super) fn step(
        &mut self,
        [x, y]: &mut Pair,
        anchor: &Pair,
        [pull, ahead, stay]: [f64; 3],
    ) -> Result<()> {
        let Form {
            a,
            transposed,
            curvature,
            q,
            rows,
            variables,
            cones,
            vertex,
            ..
        } = &mut self.form;
        let [tau, sigma] = &self.metric.steps;
        let (mut gradient, mut lengths) = (&*q, tau);
        if let Some(Curvature { p, .. }) = curvature {
            p.apply(x, &mut self.gradient)?;
            Space::serial().axpy(1.0, q, &mut self.gradient);
            (gradient, lengths) = (&self.gradient, &self.lengths);
        }
        let read = [
            &variables.bounds[0],
            &variables.bounds[1],
            gradient,
            lengths,
            &anchor[0],
        ];
        transposed.fused(
            y,
            [x, &mut self.reflected],
            #[inline(always)]
            |first, force, written| {
                let [lower, upper, gradient, lengths, anchor] =
                    read.map(|v| &v[first..][..force.len()]);
                let [x, reflected] = written.map(|v| &mut v[..force.len()]);
                for j in 0..force.len() {
                    let next = clamp(
                        x[j] - lengths[j] * (gradient[j] + force[j]),
                        lower[j],
                        upper[j],
                    );
                    reflected[j] = 2.0 * next - x[j];
                    x[j] = pull * anchor[j] + ahead * next + stay * x[j];
                }
            },
        )?;

        if !cones.is_empty() {
            a.apply(&self.reflected, &mut self.image)?;
            let all = || cones.iter().flat_map(|block| block.1.clone());
            all().for_each(|i| self.shifted[i] = y[i] / sigma[i] + self.image[i] - vertex[i]);
            let [lower, upper] = &mut rows.bounds;
            self.projection.apply(&self.shifted, upper)?;
            all().for_each(|i| [lower[i], upper[i]] = [upper[i] + vertex[i]; 2]);
        }
        let read = [&rows.bounds[0], &rows.bounds[1], sigma, &anchor[1]];
        let update = std::convert::identity(
            #[inline(always)]
            |first: usize, image: &[f64], [y]: [&mut [f64]; 1]| {
                let [lower, upper, sigma, anchor] = read.map(|v| &v[first..][..image.len()]);
                let y = &mut y[..image.len()];
                for i in 0..image.len() {
                    let v = y[i] + sigma[i] * image[i];
                    let next = v - clamp(v, sigma[i] * lower[i], sigma[i] * upper[i]);
                    y[i] = pull * anchor[i] + ahead * next + stay * y[i];
                }
            },
        );
        match cones.is_empty() {
            true => a.fused(&self.reflected, [y], update)?,
            false => elementwise(&self.image, [y], update),
        }
        Ok(())
    }

    /// Sets `next` to T(z), and gives ‖z − T(z)‖.
    pub(super) fn evaluate(&mut self, z: &Pair, next: &mut Pair) -> Result<f64> {
        next.iter_mut()
            .zip(z)
            .for_each(|(next, z)| next.copy_from_slice(z));
        self.step(next, z, [0.0, 1.0, 0.0])?;
        let (
            serial,
            Form {
                a,
                curvature,
                space,
                ..
            },
        ) = (Space::serial(), &self.form);
        let [tau, sigma] = &self.metric.steps;
        let mut primal = serial.reduce(
            [&mut self.reflected],
            [&z[0], &next[0], tau],
            |[change], [x, next, tau]| {
                *change = x - next;
                [*change * *change / tau]
            },
        );
        if let Some(Curvature { p, majorant }) = curvature {
            p.apply(&self.reflected, &mut self.gradient)?;
            let read = [&self.reflected[..], majorant, &self.gradient];
            primal[0] +=
                serial.reduce([], read, |[], [change, d, p]| [change * (d * change - p)])[0];
        }
        space.sum(&mut primal);
        a.apply(&self.reflected, &mut self.image)?;
        let [dual] = serial.reduce(
            [],
            [&z[1], &next[1], sigma, &self.image],
            |[], [y, next, sigma, image]| [(y - next) * ((y - next) / sigma - 2.0 * image)],
        );
        Ok((primal[0] + dual).abs().sqrt())
    }

    /// The errors at the image that was evaluated last, about as the judge measures them.
    pub(super) fn errors(&mut self, [x, y]: &Pair) -> Result<Errors> {
        let Form {
            a,
            transposed,
            curvature,
            q,
            rows,
            variables,
            space,
            ..
        } = &self.form;
        a.apply(x, &mut self.image)?;
        let (mut of_rows, mut support) = ([0; 2], 0.0);
        for (i, (&image, &y)) in self.image.iter().zip(y).enumerate() {
            let (lower, upper, unit) = (
                rows.bounds[0][i],
                rows.bounds[1][i],
                rows.factors[i].recip(),
            );
            of_rows = [
                larger(of_rows[0], (image - clamp(image, lower, upper)) * unit),
                larger(of_rows[1], image * unit),
            ];
            let bound = if y > 0.0 { upper } else { lower };
            support += if y == 0.0 { 0.0 } else { y * bound };
        }
        transposed.apply(y, &mut self.reflected)?;
        let mut sums = [inner(q, x), 0.0, 0.0];
        if let Some(Curvature { p, .. }) = curvature {
            p.apply(x, &mut self.gradient)?;
            sums[1] = inner(x, &self.gradient);
            Space::serial().axpy(1.0, &self.gradient, &mut self.reflected);
        }
        // A reduced cost is the multiplier of its bound, and so adds to the gap, unless that bound is far. Then it is a residual.
        let mut size = [sums[0]];
        space.sum(&mut size);
        let reach = NEAR_BOUND * (size[0] + self.form.constant).abs() / (1.0 + self.largest_cost);
        let mut of_variables = [0; 3];
        for (j, (force, &x)) in self.reflected.iter_mut().zip(x).enumerate() {
            let (pull, factor) = (-q[j] - *force, variables.factors[j]);
            let bound = if pull > 0.0 {
                variables.bounds[1][j]
            } else {
                variables.bounds[0][j]
            };
            let is_held = (x - bound).abs() <= x.abs().max(reach / factor);
            let sizes = [
                if is_held { 0.0 } else { pull / factor },
                q[j].abs().max(force.abs()) / factor,
                x * factor,
            ];
            of_variables = std::array::from_fn(|k| larger(of_variables[k], sizes[k]));
            sums[2] += if is_held { pull * bound } else { 0.0 };
            *force = if is_held { pull } else { 0.0 };
        }
        space.sum(&mut sums);
        let [violation, image] = of_rows.map(f64::from_bits);
        let [residual, forces, size] = of_variables.map(|bits| space.max(f64::from_bits(bits)));
        let ([cost, energy, _], support, constant) = (sums, support + sums[2], self.form.constant);
        let terms = (cost + constant)
            .abs()
            .max(energy)
            .max((support - constant).abs());
        Ok(Errors {
            objectives: [cost + 0.5 * energy, -0.5 * energy - support],
            infeasibilities: [
                violation / (1.0 + image.max(size)),
                residual / (1.0 + forces),
            ],
            gap: (cost + energy + support).abs() / (1.0 + terms),
        })
    }

    /// The program's point for the pair whose errors were measured last.
    pub(super) fn point(&self, [x, y]: &Pair) -> Point {
        let Form { rows, vertex, .. } = &self.form;
        self.form
            .restore([x, y, &self.reflected], |i| rows.bounds[0][i] - vertex[i])
    }

    /// Both sides of a direction, as the program's rays.
    pub(super) fn ray(&mut self, [x, y]: &Pair) -> Result<Point> {
        self.form.transposed.apply(y, &mut self.reflected)?;
        // A variable's bounds take up A'y, on the sides that it has.
        let [lower, upper] = &self.form.variables.bounds;
        for ((z, lower), upper) in self.reflected.iter_mut().zip(lower).zip(upper) {
            let bound = if *z > 0.0 { lower } else { upper };
            *z = if bound.is_finite() { -*z } else { 0.0 };
        }
        if !self.form.cones.is_empty() {
            self.form.a.apply(x, &mut self.image)?;
            self.projection.apply(&self.image, &mut self.shifted)?;
        }
        Ok(self
            .form
            .restore([x, y, &self.reflected], |i| self.shifted[i]))
    }
}
