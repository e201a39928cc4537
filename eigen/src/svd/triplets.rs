//! From approximate right singular vectors to triplets.

use std::ops::Deref;

use krylos_core::{
    FnOperator, LinearOperator, NamedScalar, Norm, Operator, Result, Scalar, SolverConfig, Vector,
};

use super::Triplet;
use crate::blocks::{Counted, Pool, views};
use crate::orthonormal::Orthonormal;
use crate::projected::Spectral;

pub(super) struct Triplets<'a, T> {
    /// A and Aᴴ.
    sides: [Counted<'a, T>; 2],
    /// For the left vectors, and for the right ones.
    pools: [Pool<T>; 2],
    /// With the largest values first.
    left: Vec<Vector<T>>,
    right: Vec<Vector<T>>,
}

/// I − VVᴴ on the columns' side of `a`.
pub(super) fn projector<'v, T: Scalar, V: Deref<Target = [T]> + Sync>(
    a: &Operator<T>,
    vectors: &'v [V],
) -> Result<Operator<'v, T>> {
    let space = a.space();
    let project = move |x: &[T], y: &mut [T]| {
        y.copy_from_slice(x);
        vectors
            .iter()
            .for_each(|v| space.axpy(-space.dot(v, y), v, y));
    };
    Operator::new(
        FnOperator::new(a.ncols(), a.ncols(), project)
            .hermitian()
            .in_space(a.space()),
    )
}

impl<'a, T: NamedScalar> Triplets<'a, T> {
    /// The best whose right vectors are in the span of these orthonormal `vectors`.
    pub(super) fn new(
        sides: [&Operator<'a, T>; 2],
        vectors: impl Iterator<Item = Vec<T>>,
    ) -> Result<Self> {
        let (a, sides) = (sides[0], sides.map(|side| Counted::new(side.clone())));
        let [long, short] = [a.nrows(), a.ncols()].map(|len| Pool::new(a.space(), len));
        let mut right = Vec::from_iter(vectors.map(|vector| short.copy(&vector)));
        long.require_room(3 * right.len(), "the singular vectors")?;
        let mut left = sides[0].images(&long, &right)?;
        let squares = Spectral::of_nearly_diagonal(a.space().gram(&views(&left), &views(&left)));
        let rotation = squares.sorted(right.len(), &|square| -square).vectors;
        short.rotate(&mut right, &rotation);
        long.rotate(&mut left, &rotation);
        Ok(Self {
            sides,
            pools: [long, short],
            left,
            right,
        })
    }

    /// Orthonormalises both sides, and recomputes each value and residual.
    pub(super) fn judged(&mut self) -> Result<Vec<Triplet<T>>> {
        for (pool, vectors) in self.pools.iter().zip([&mut self.left, &mut self.right]) {
            for (j, vector) in std::mem::take(vectors).into_iter().enumerate() {
                vectors.push(vector);
                Orthonormal {
                    pool,
                    metric: None,
                    locked: &[],
                }
                .extend(vectors, j, 0)?;
            }
        }
        let ([long, short], space) = (&self.pools, &self.pools[0].space);
        let mut images = self.sides[0].images(long, &self.right)?;
        let align = |(u, image): (&mut Vector<T>, &Vector<T>)| {
            let along = space.dot(u, image);
            if along.modulus().is_normal() {
                space.scale(along.times(along.modulus().recip()), u);
            }
            along.modulus()
        };
        let values = Vec::from_iter(self.left.iter_mut().zip(&images).map(align));
        let mut backs = self.sides[1].images(short, &self.left)?;
        let judge = |(k, value): (usize, f64)| {
            space.axpy(T::from_real(-value), &self.right[k], &mut backs[k]);
            space.axpy(T::from_real(-value), &self.left[k], &mut images[k]);
            let residual = space.norm(&backs[k]).max(space.norm(&images[k]));
            Triplet {
                value,
                left: self.left[k].to_vec(),
                right: self.right[k].to_vec(),
                residual,
            }
        };
        Ok(values.into_iter().enumerate().map(judge).collect())
    }

    /// Takes a Newton step on each of the smallest triplets, and returns the number of products.
    ///
    /// Av / σ magnifies the rounding errors of v. So u and v are corrected apart, by Az and σz, where z is orthogonal to
    /// the right vectors and solves (AᴴA − σ²I)z = Aᴴu − σv. If σ = 0 that projects u onto the null space of Aᴴ.
    pub(super) fn correct(
        &mut self,
        threshold: &dyn Fn(f64) -> f64,
        preconditioner: Option<&Operator<T>>,
        max_iterations: usize,
    ) -> Result<usize> {
        let (a, space, known) = (
            &self.sides[0].operator,
            &self.pools[0].space,
            Vec::from_iter(self.right.iter().map(|v| v.to_vec())),
        );
        let (projector, normal, mut calls) = (projector(a, &known)?, a.adjoint()?.product(a)?, 0);
        let (mut image, [mut back, mut residual, mut z]) =
            (self.pools[0].one(), [(); 3].map(|()| self.pools[1].one()));
        let mut config = SolverConfig::from_toml("method = 'minres'\nrtol = 1e-6")?;
        (config.norm, config.max_iterations) = (Norm::Residual, max_iterations);
        for (u, v) in self.left.iter_mut().zip(&mut self.right) {
            a.apply(v, &mut image)?;
            a.apply_adjoint(u, &mut back)?;
            let value = space.dot(u, &image);
            space.axpy(-value, v, &mut back);
            projector.apply(&back, &mut residual)?;
            config.atol = 0.25 * threshold(value.re());
            let system = projector
                .product(&normal.shifted(-value * value)?)?
                .product(&projector)?;
            let mut builder = config.builder();
            if let Some(preconditioner) = preconditioner {
                builder = builder.preconditioner_operator(preconditioner.clone());
            }
            space.zero(&mut back);
            let mut solver = builder.setup(system.assumed_hermitian())?;
            calls += 3 + 2 * solver.solve(&residual, &mut back)?.operator_calls;
            projector.apply(&back, &mut z)?;
            a.apply(&z, &mut image)?;
            space.axpy(-T::ONE, &image, u);
            space.axpy(-value, &z, v);
            // All of such a u came of v's error.
            if space.norm(u) < 1e-3 {
                *u = self.pools[0].random();
            }
        }
        Ok(calls)
    }
}
