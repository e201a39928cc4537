//! The factors that meet the kept equations: a product of spheres, and of sets of orthonormal rows.
//!
//! The normals AⱼV of those equations are orthogonal to each other there, so no system is solved to project.

use krylos_dense::simd;

use super::equations::{Combination, Equations};
use super::structure::NONE;
use super::symmetric::products;
use super::tall::{Tall, dot, in_parts, mix};

pub(super) struct Manifold {
    /// A sphere's is the sum of its rows' squared lengths, which must equal their number. A frame adds 2Yᵢⱼ = 0.
    pub(super) equations: Equations,
    /// The equation of each row's sphere.
    pub(super) spheres: Vec<u32>,
    pub(super) frames: Vec<Vec<u32>>,
}

impl Manifold {
    /// Takes the normal part from `d`, by adding Σ `multipliers`ⱼ·AⱼV, which it finds.
    pub(super) fn project(
        &self,
        v: &Tall,
        d: &mut [f64],
        room: &mut Combination,
        multipliers: &mut [f64],
    ) {
        if multipliers.is_empty() {
            return;
        }
        self.equations
            .measure([&v.elements, d], v.width, room, multipliers);
        for (multiplier, &rhs) in multipliers.iter_mut().zip(&self.equations.rhs) {
            *multiplier /= if rhs == 0.0 { -2.0 } else { -rhs };
        }
        self.equations.combine(multipliers, room);
        products([(&room.matrix, &v.elements)], v.width, 1.0, d);
    }

    /// The same without the multipliers. Where each row is a sphere of its own, it takes one pass.
    pub(super) fn make_tangent(
        &self,
        v: &Tall,
        d: &mut [f64],
        room: &mut Combination,
        work: &mut [f64],
    ) {
        if !self.frames.is_empty()
            || work.is_empty()
            || self.equations.rhs.iter().any(|&rows| rows != 1.0)
        {
            return self.project(v, d, room, work);
        }
        in_parts(d, v.width, v.width, &|first, rows| {
            simd::vectorised!(
                for (i, row) in (first..).zip(rows.chunks_exact_mut(v.width)) {
                    let along = if self.spheres[i] == NONE {
                        0.0
                    } else {
                        dot(row, v.row(i))
                    };
                    mix(1.0, row, -along, v.row(i));
                }
            )
        });
    }

    /// Moves `v` on to the manifold.
    pub(super) fn retract(&self, v: &mut Tall) {
        let (mut squares, mut sums) = (v.squares(), vec![0.0; self.equations.len()]);
        for (&sphere, square) in self
            .spheres
            .iter()
            .zip(&squares)
            .filter(|own| *own.0 != NONE)
        {
            sums[sphere as usize] += square;
        }
        for (i, (&sphere, factor)) in self.spheres.iter().zip(&mut squares).enumerate() {
            *factor = match sums.get(sphere as usize) {
                None => 1.0,
                Some(sum) if sum.is_normal() => (self.equations.rhs[sphere as usize] / sum).sqrt(),
                Some(_) => {
                    v.row_mut(i).fill(0.0);
                    v.row_mut(i)[0] = 1.0;
                    1.0
                }
            };
        }
        v.scale_rows(&squares);
        let mut own = vec![0.0; v.width];
        for frame in &self.frames {
            for (count, &i) in frame.iter().enumerate().skip(1) {
                own.copy_from_slice(v.row(i as usize));
                // A row that depends on the earlier ones gives way to each axis in turn.
                for axis in 0..=v.rank {
                    for earlier in [&frame[..count]; 2]
                        .into_iter()
                        .flatten()
                        .map(|&j| v.row(j as usize))
                    {
                        let along = dot(&own, earlier);
                        simd::axpy(&mut own, -along, earlier);
                    }
                    if axis == v.rank || dot(&own, &own) > 1e-8 {
                        break;
                    }
                    own[axis] += 1.0;
                }
                let length = dot(&own, &own).sqrt();
                (v.row_mut(i as usize).iter_mut().zip(&own))
                    .for_each(|(to, from)| *to = from / length);
            }
        }
    }

    /// Replaces each row's value by the mean on its frame or its sphere.
    pub(super) fn level(&self, values: &mut [f64]) {
        for frame in &self.frames {
            let mean = frame.iter().map(|&i| values[i as usize]).sum::<f64>() / frame.len() as f64;
            frame.iter().for_each(|&i| values[i as usize] = mean);
        }
        let members = || (0..).zip(&self.spheres).filter(|own| *own.1 != NONE);
        let mut sums = vec![0.0; self.equations.len()];
        members().for_each(|(i, &sphere): (usize, _)| sums[sphere as usize] += values[i]);
        members().for_each(|(i, &j)| values[i] = sums[j as usize] / self.equations.rhs[j as usize]);
    }

    /// The least rank that it allows.
    pub(super) fn least_rank(&self) -> usize {
        self.frames.iter().map(Vec::len).max().unwrap_or(1)
    }
}
