//! All of a form's cones at a point. On an inequality, complementarity is z·ds + s·dz = −t.

use std::ops::Range;

use krylos_core::Space;
use krylos_dense::simd::vectorised;

use super::cones::{self, Factor, Pair, ScaledCone};
use super::form::Form;

pub(super) struct Scaled {
    pub(super) cones: Vec<(Box<dyn ScaledCone>, Range<usize>)>,
    inequalities: Range<usize>,
    kept: usize,
    /// On the inequalities: s and z, and their reciprocals.
    point: [Vec<f64>; 2],
    inverses: [Vec<f64>; 2],
    pub(super) degree: usize,
}

fn part<'v>(pair: Pair<'v>, rows: &Range<usize>) -> Pair<'v> {
    pair.map(|v| &v[rows.clone()])
}

impl Scaled {
    pub(super) fn new(form: &Form) -> Self {
        let cones: Vec<_> = form
            .cones
            .iter()
            .map(|(cone, rows)| (cones::scaled(*cone, rows.len()), rows.clone()))
            .collect();
        let ones = [(); 2].map(|()| vec![1.0; form.inequalities.len()]);
        Self {
            degree: form.inequalities.len()
                + cones.iter().map(|block| block.0.degree()).sum::<usize>(),
            cones,
            inequalities: form.inequalities.clone(),
            kept: form.kept,
            point: ones.clone(),
            inverses: ones,
        }
    }

    pub(super) fn add_center(&self, multiple: f64, v: &mut [f64]) {
        v[self.inequalities.clone()]
            .iter_mut()
            .for_each(|element| *element += multiple);
        self.cones
            .iter()
            .for_each(|(cone, rows)| cone.add_center(multiple, &mut v[rows.clone()]));
    }

    /// The least eigenvalue, if all the cones are symmetric.
    pub(super) fn margin(&mut self, v: &[f64]) -> Option<f64> {
        let least = v[self.inequalities.clone()]
            .iter()
            .copied()
            .fold(f64::INFINITY, f64::min);
        self.cones
            .iter_mut()
            .try_fold(least, |least, (cone, rows)| {
                Some(cone.margin(&v[rows.clone()])?.min(least))
            })
    }

    /// Chooses the scalings, unless the pair is not strictly inside.
    pub(super) fn update(&mut self, point: Pair) -> bool {
        let ([s, z], [over_s, over_z]) = (&mut self.point, &mut self.inverses);
        let [outside] = Space::serial().reduce(
            [s, z, over_s, over_z],
            part(point, &self.inequalities),
            |[own_s, own_z, over_s, over_z], [s, z]| {
                (*own_s, *own_z, *over_s, *over_z) = (s, z, s.recip(), z.recip());
                [f64::from(
                    !((s > 1e-150) & (s < 1e150) & (z > 1e-150) & (z < 1e150)),
                )]
            },
        );
        outside == 0.0
            && self
                .cones
                .iter_mut()
                .all(|(cone, rows)| cone.update(part(point, rows)))
    }

    /// s/z and z/s for each inequality.
    pub(super) fn ratios(&self) -> impl Iterator<Item = [f64; 2]> {
        let ([s, z], [over_s, over_z]) = (&self.point, &self.inverses);
        (0..s.len()).map(|i| [s[i] * over_z[i], z[i] * over_s[i]])
    }

    pub(super) fn offset(&mut self, target: f64, predictor: Option<Pair>, t: &mut [f64]) {
        let (linear, [s, z]) = (&mut t[self.inequalities.clone()], &self.point);
        match predictor.map(|pair| part(pair, &self.inequalities)) {
            Some([ds, dz]) => {
                Space::serial().update([linear], [s, z, ds, dz], |[t], [s, z, ds, dz]| {
                    *t = s * z - target + ds * dz
                })
            }
            None => Space::serial().update([linear], [s, z], |[t], [s, z]| *t = s * z - target),
        }
        for (cone, rows) in &mut self.cones {
            cone.offset(
                target,
                predictor.map(|pair| part(pair, rows)),
                &mut t[rows.clone()],
            );
        }
    }

    /// Completes a direction by complementarity: ds from dz on the kept rows, and dz from ds on the
    /// folded ones. No `t` stands for zero.
    pub(super) fn complete(&mut self, t: Option<&[f64]>, ds: &mut [f64], dz: &mut [f64]) {
        let Range { start, end } = self.inequalities;
        for (side, rows) in [start..self.kept, self.kept..end].into_iter().enumerate() {
            let (out, given) = if side == 0 {
                (&mut *ds, &*dz)
            } else {
                (&mut *dz, &*ds)
            };
            let (out, own) = (&mut out[rows.clone()], rows.start - start..rows.end - start);
            let (given, values, inverses) = (
                &given[rows.clone()],
                &self.point[side][own.clone()],
                &self.inverses[1 - side][own],
            );
            // Without a t, anything of its length will do.
            let (t, share) = t.map_or((given, 0.0), |t| (&t[rows], 1.0));
            Space::serial().update(
                [out],
                [t, given, values, inverses],
                move |[out], [t, given, value, inverse]| {
                    *out = -(share * t + value * given) * inverse
                },
            );
        }
        for (cone, rows) in &mut self.cones {
            let (out, given, factors) = match rows.start < self.kept {
                true => (
                    &mut ds[rows.clone()],
                    &dz[rows.clone()],
                    [Factor::Transposed, Factor::Plain],
                ),
                false => (
                    &mut dz[rows.clone()],
                    &ds[rows.clone()],
                    [Factor::Inverse, Factor::InverseTransposed],
                ),
            };
            out.iter_mut()
                .zip(given)
                .for_each(|(out, given)| *out = -given);
            if out.iter().any(|&value| value != 0.0) {
                cone.scale(factors[0], out);
            }
            t.inspect(|t| {
                out.iter_mut()
                    .zip(&t[rows.clone()])
                    .for_each(|(out, t)| *out -= t)
            });
            cone.scale(factors[1], out);
        }
    }

    /// The longest steps of s and of z, up to `cap`, that stay inside. If they are to be `equal`, only
    /// the shorter is right.
    pub(super) fn longest_steps(
        &mut self,
        point: Pair,
        direction: Pair,
        cap: f64,
        equal: bool,
    ) -> [f64; 2] {
        let linear = part(direction, &self.inequalities);
        // Positive numbers order as their bits do, and a maximum of integers is vectorised.
        let speed = |side: usize| {
            vectorised!(
                linear[side]
                    .iter()
                    .zip(&self.inverses[side])
                    .fold(0, |most, (d, inverse)| ((-d * inverse).to_bits() as i64)
                        .max(most))
            )
        };
        let mut steps = [0, 1].map(|side| f64::from_bits(speed(side) as u64).recip().min(cap));
        for (cone, rows) in &mut self.cones {
            let caps = if equal {
                [steps[0].min(steps[1]); 2]
            } else {
                steps
            };
            steps = cone.longest_steps(part(point, rows), part(direction, rows), caps);
        }
        steps
    }
}
