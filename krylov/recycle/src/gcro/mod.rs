//! GCRO: GMRES on (I − CCᴴ)A, which minimises the residual over U and a Krylov space together
//! (de Sturler, *Nested Krylov methods based on GCR*, 1996).
//!
//! A cycle's directions Z satisfy AZ = CB + VH, and its correction is Zy + U(Cᴴr − By).
//!
//! A cycle has `restart` iterations, and one more for each recycled vector that is not yet there.

mod renew;

use krylos_core::{Error, Need, Recurrence, Result, Scalar, Space, Step, System, Vector};
use krylos_gmres::LeastSquares;

use crate::harmonic::Harmonic;
use crate::outer::Outer;

/// What a cycle leaves in U.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Selection {
    /// Its correction, in place of the oldest. C = AU, whatever the preconditioner does.
    Corrections,
    /// Harmonic Ritz vectors, which outlast the solve. C = AM⁻¹U.
    HarmonicRitz,
}

/// What is known of C when a cycle starts.
#[derive(Clone, Copy, PartialEq)]
enum Images {
    /// It is the image of U, and the right-hand side is new.
    Inherited,
    /// The last cycle ended as planned, so the residual should be orthogonal to it.
    Settled,
    /// The last cycle was cut short. Unless that ended its solve, something went wrong.
    Doubtful,
    /// It belongs to another operator.
    Stale,
}

pub(crate) struct Gcro<T> {
    selection: Selection,
    /// The size of U and the iterations of a cycle, together.
    dimension: usize,
    outer: Outer<T>,
    images: Images,
    problem: LeastSquares<T>,
    /// Cᴴr, and the norm of the rest of r.
    projection: Vec<T>,
    beta: f64,
    /// The columns of [B; H], each padded to `dimension` + 1.
    columns: Vec<T>,
    /// The greatest ‖AM⁻¹v‖ / ‖v‖ of the cycle.
    operator_norm: f64,
    /// M⁻¹vⱼ, if the preconditioner may vary.
    directions: Vec<Vector<T>>,
    /// Used if there is a fixed preconditioner.
    work: Vector<T>,
    y: Vec<T>,
    weights: Vec<T>,
    dots: Vec<[T; 2]>,
    harmonic: Harmonic,
    space: Space,
}

impl<T: Scalar> Gcro<T> {
    pub(crate) fn boxed(
        name: &str,
        system: &System<T>,
        selection: Selection,
        restart: usize,
        recycle: usize,
    ) -> Result<Box<dyn Recurrence<T>>> {
        if restart == 0 {
            return Err(Error::config(format!("{name}: restart must be at least 1")));
        }
        system.require(name, &[Need::Square])?;
        let (_, order) = system.space().locate(system.ncols());
        let recycle = recycle.min(order / 2);
        let dimension = restart.saturating_add(recycle).min(order);
        let (renewed, directions, dense, work) = match selection {
            Selection::Corrections if system.is_preconditioned() => (1, dimension, 0, None),
            Selection::Corrections => (1, 0, 0, None),
            Selection::HarmonicRitz => {
                system.require(name, &[Need::FixedPreconditioner])?;
                let work = system.vector_if_preconditioned();
                (recycle, 0, dimension + 1, Some(work))
            }
        };
        let vectors = dimension + 1 + recycle + renewed + directions;
        crate::ensure_room(name, system, vectors, dimension, "restart or recycle")?;

        let small = || Vec::with_capacity(dimension + 1);
        Ok(Box::new(Self {
            selection,
            dimension,
            outer: Outer::new(system, dimension, recycle, renewed),
            images: Images::Inherited,
            problem: LeastSquares::new(dimension),
            projection: small(),
            beta: 0.0,
            columns: Vec::with_capacity(dimension * (dimension + 1)),
            operator_norm: 0.0,
            directions: (0..directions).map(|_| system.vector()).collect(),
            work: work.unwrap_or_default(),
            y: small(),
            weights: small(),
            dots: vec![[T::ZERO; 2]; dense],
            harmonic: Harmonic::new(dense, !T::IS_COMPLEX),
            space: system.space().clone(),
        }))
    }

    fn refresh(&mut self, system: &System<T>) -> Result<()> {
        (self.outer).refresh(system.space(), |u, c| match self.selection {
            Selection::Corrections => system.apply(u, c),
            Selection::HarmonicRitz => system.apply_preconditioned(u, &mut self.work, c).map(drop),
        })
    }

    /// Splits r into Cᴴr and the cycle's first vector, and returns the latter's share of its norm.
    fn project(&mut self, r: &[T]) -> f64 {
        self.outer.discard(0);
        self.space.copy(r, self.outer.arnoldi.vacancy());
        let size;
        (self.beta, size) = (self.outer.arnoldi).extend(&self.space, &mut self.projection);
        self.beta / size
    }

    /// Sets `y`, and `weights` to [B; H]y.
    fn solve(&mut self) {
        self.problem.solve(&mut self.y);
        self.weights.clear();
        (self.weights).resize(self.outer.held + self.y.len() + 1, T::ZERO);
        for (column, &y) in self.columns.chunks(self.dimension + 1).zip(&self.y) {
            (self.weights.iter_mut().zip(column)).for_each(|(sum, &entry)| *sum += entry * y);
        }
    }

    /// x ← Zy + U·weights, though without the fixed preconditioner if there is one.
    fn combine(&self, x: &mut [T]) {
        let Outer { vectors, held, .. } = &self.outer;
        let directions = match self.directions.is_empty() {
            true => &self.outer.arnoldi.vectors()[*held..],
            false => &self.directions,
        };
        (self.space).combine(&directions[..self.y.len()], &self.y, 0.0, x);
        (self.space).combine(&vectors[..*held], &self.weights, 1.0, x);
    }
}

impl<T: Scalar> Recurrence<T> for Gcro<T> {
    fn start(&mut self, system: &System<T>, r: &[T]) -> Result<()> {
        self.renew();
        let images = std::mem::replace(&mut self.images, Images::Stale);
        let is_sound = match images {
            Images::Inherited => {
                self.project(r);
                true
            }
            Images::Settled => self.project(r) > 0.99,
            Images::Doubtful | Images::Stale => false,
        };
        if !is_sound {
            self.refresh(system)?;
            self.project(r);
        }
        self.problem.start(self.beta);
        self.columns.clear();
        (self.images, self.operator_norm) = (Images::Doubtful, 0.0);
        Ok(())
    }

    fn step(&mut self, system: &System<T>, _: &mut [T]) -> Result<Step> {
        let (arnoldi, held) = (&mut self.outer.arnoldi, self.outer.held);
        if held > 0 && self.beta <= T::EPSILON {
            return Ok(Step::Restart(self.beta));
        }
        let j = self.problem.columns();
        let (v, w) = arnoldi.ends();
        system.apply_preconditioned(v, self.directions.get_mut(j).unwrap_or(&mut self.work), w)?;
        let (below, size) = arnoldi.extend(system.space(), &mut self.weights);
        self.operator_norm = self.operator_norm.max(size / arnoldi.norms()[held + j]);
        self.columns.extend(&self.weights);
        self.columns.push(T::from_real(below));
        (self.columns).resize((j + 1) * (self.dimension + 1), T::ZERO);

        let Some(residual) = self.problem.push(&mut self.weights[held..], below, size) else {
            return Ok(Step::Breakdown);
        };
        let is_last = held + j + 1 == self.dimension || below <= T::EPSILON * size;
        if is_last {
            self.images = Images::Settled;
        }
        Ok(Step::taken(residual, is_last))
    }

    fn flush(&mut self, system: &System<T>, x: &mut [T]) -> Result<()> {
        self.solve();
        (self.weights.iter_mut().zip(&self.projection)).for_each(|(by, &cr)| *by = cr - *by);
        if self.selection == Selection::Corrections || !system.is_preconditioned() {
            self.combine(x);
            return Ok(());
        }
        let mut work = std::mem::take(&mut self.work);
        self.combine(&mut work);
        self.work = work;
        system.precondition(&self.work, x).map(drop)
    }

    fn reset(&mut self) {
        if self.selection == Selection::Corrections {
            self.problem.start(0.0);
            self.outer.discard(self.outer.held);
        }
        if self.images != Images::Stale {
            self.images = Images::Inherited;
        }
    }

    fn subspace(&mut self) -> Option<&mut Vec<Vector<T>>> {
        if self.selection == Selection::Corrections {
            return None;
        }
        self.renew();
        let Outer { vectors, held, .. } = &mut self.outer;
        (vectors[*held..].iter_mut()).for_each(|vacant| self.space.zero(vacant));
        (*held, self.images) = (vectors.len(), Images::Stale);
        Some(vectors)
    }
}
