//! Newton's method on the fixed-point residual, damped and safeguarded.
//!
//! A step solves (F′(w) + λI)d = −F(w) roughly, by a Krylov method. For ADMM, F′ is the iteration
//! matrix of ADMM on the equality-constrained problem that the present active set defines, so with
//! `gmres` each step is Zhang and White's ADMM-GMRES on that problem.
//!
//! The method `gcrodr` carries vectors from one step to the next, at one product for each. With fixed penalties that
//! pays on long solves: over the 40 Maros-Mészáros QPs that both finish in 2 s to 1e-6, `gcrodr:recycle=2` takes
//! 0.78 of the linear solves of `gmres`, in the geometric mean.

use std::sync::{Arc, Mutex};

use krylos_core::{Error, FnOperator, Method, Named, Result, Solver, Space};
use krylos_gmres::Gmres;

use super::safeguard::Safeguard;
use super::{Acceleration, Accelerator, Iterate, SharedMap, check_range};
use crate::map::lock;

/// The least, the first and the greatest λ.
const DAMPING: [f64; 3] = [1e-8, 0.1, 1.0];
/// The factor by which a step may raise the residual.
const MAX_INCREASE: f64 = 1.02;
/// ‖F′ + λI‖ ≤ 2, so a d shorter than this share of F(w) comes from a solve that has failed.
const MIN_LENGTH: f64 = 0.01;

krylos_core::recipe! {
    /// `newton-krylov`: damped Newton steps, solved by any Krylov method.
    #[derive(Clone, Debug)]
    pub struct NewtonKrylov {
        /// The inner method; `gmres` by default. The derivative is not symmetric in general.
        pub method: Named<dyn Method> = Gmres::default().into(),
        /// The relative residual at which an inner solve ends; 0.2 by default.
        pub forcing: f64 = 0.2,
        /// The limit on the iterations of one inner solve; 20 by default.
        pub max_iterations: usize = 20,
    }
}

#[typetag::serde(name = "newton-krylov")]
impl Accelerator for NewtonKrylov {
    fn setup<'a>(&self, map: SharedMap<'a>) -> Result<Box<dyn Acceleration + 'a>> {
        check_range("newton-krylov", "forcing", self.forcing, 1.0)?;
        if self.max_iterations == 0 {
            return Err(Error::config(
                "newton-krylov: max_iterations must be at least 1",
            ));
        }
        Ok(Box::new(Workspace {
            recipe: self.clone(),
            damping: Arc::new(Mutex::new(DAMPING[1])),
            solver: None,
            direction: vec![0.0; map.order()],
            trial: Iterate::zeros(map.order()),
            safeguard: Safeguard::default(),
            map,
        }))
    }
}

struct Workspace<'a> {
    recipe: NewtonKrylov,
    map: SharedMap<'a>,
    /// λ, shared with the solver's operator.
    damping: Arc<Mutex<f64>>,
    /// Set up at the first step, since a method may try its operator.
    solver: Option<Solver<'a, f64>>,
    /// −d.
    direction: Vec<f64>,
    trial: Iterate,
    safeguard: Safeguard,
}

impl<'a> Workspace<'a> {
    /// The method, set up on F′ + λI.
    fn solver(&mut self) -> Result<Solver<'a, f64>> {
        let product = |adjoint| {
            let (map, damping) = (self.map.clone(), self.damping.clone());
            move |d: &[f64], out: &mut [f64]| {
                map.product(adjoint, d, out)?;
                Space::serial().axpy(*lock(&damping), d, out);
                Ok(())
            }
        };
        let mut jacobian = FnOperator::fallible(self.map.order(), self.map.order(), product(false));
        if self.map.product(true, &self.trial.f, &mut self.direction)? {
            jacobian = jacobian.with_fallible_adjoint(product(true));
        }
        let builder = Solver::builder(self.recipe.method.clone()).rtol(self.recipe.forcing);
        let solver = builder
            .norm(krylos_core::Norm::Residual)
            .max_iterations(self.recipe.max_iterations)
            .setup(jacobian);
        solver.map_err(|error| error.at("newton-krylov, on the map's derivative"))
    }

    fn find_direction(&mut self) -> Result<()> {
        let solver = self.solver.take().map_or_else(|| self.solver(), Ok)?;
        self.solver
            .insert(solver)
            .approximate(&self.trial.f, &mut self.direction)
    }
}

impl Acceleration for Workspace<'_> {
    fn step(&mut self, iterate: &mut Iterate) -> Result<()> {
        let (space, map) = (Space::serial(), self.map.clone());
        space.copy(&iterate.f, &mut self.trial.f);
        map.linearized(iterate, || self.find_direction())?;

        self.trial.norm = f64::INFINITY;
        if space.norm(&self.direction) >= MIN_LENGTH * iterate.norm {
            space.update(
                [&mut self.trial.w],
                [&iterate.w, &self.direction],
                |[trial], [w, d]| *trial = w - d,
            );
            map.evaluate(&mut self.trial)?;
        }
        if self.trial.norm > iterate.norm && self.trial.norm.is_finite() {
            // One plain step smooths the kinks that d has crossed.
            map.relax(&mut self.trial, 1.0)?;
        }

        let mut damping = lock(&self.damping);
        if self
            .safeguard
            .accepts(iterate.norm, self.trial.norm, MAX_INCREASE)
        {
            if self.trial.norm < iterate.norm {
                *damping = (*damping / 3.0).max(DAMPING[0]);
            }
            std::mem::swap(iterate, &mut self.trial);
            return Ok(());
        }
        *damping = (*damping * 5.0).min(DAMPING[2]);
        map.relax(iterate, 1.0)
    }

    fn restart(&mut self) {
        self.safeguard = Safeguard::default();
    }
}
