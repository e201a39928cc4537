//! The solvers that the paper compares, each a config.

use krylos::admm::EcqpConfig;

use crate::Result;

pub(crate) const TOLERANCE: f64 = 1e-6;

/// A row of Tables 1 and 2.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Row {
    pub(crate) name: &'static str,
    formulation: &'static str,
    method: &'static str,
    preconditioner: &'static str,
}

impl Row {
    pub(crate) const fn admm(
        name: &'static str,
        formulation: &'static str,
        method: &'static str,
    ) -> Self {
        Self::new(name, formulation, method, "admm")
    }

    const fn new(
        name: &'static str,
        formulation: &'static str,
        method: &'static str,
        preconditioner: &'static str,
    ) -> Self {
        Self {
            name,
            formulation,
            method,
            preconditioner,
        }
    }

    pub(crate) fn config(self, max_iterations: usize) -> Result<EcqpConfig> {
        let mut config = EcqpConfig::default();
        config.formulation = Some(self.formulation.parse()?);
        config.method = Some(self.method.parse()?);
        config.preconditioner = Some(self.preconditioner.parse()?);
        config.rtol = TOLERANCE;
        config.max_iterations = max_iterations;
        Ok(config)
    }
}

pub(crate) const PLAIN: Row = Row::admm("ADMM", "fixed-point", "richardson");
pub(crate) const FULL: Row = Row::admm("ADGM", "kkt", "gmres");
pub(crate) const FIXED_POINT: Row = Row::admm("ADGM, fixed-point", "fixed-point", "gmres");
pub(crate) const SHORT: Row = Row::admm("Short recurrence", "fixed-point", "sqmr");

pub(crate) const ROWS: [Row; 11] = [
    PLAIN,
    Row::new("Blk-Diag", "reduced", "minres", "block-diagonal"),
    Row::new("Constr I", "reduced", "gmres", "constraint-1"),
    Row::new("Constr II", "schur", "cr", "constraint-2"),
    Row::new("HSS", "reduced", "gmres", "hss"),
    FULL,
    Row::admm("ADGM(5)", "kkt", "gmres:restart=5"),
    Row::admm("ADGM(10)", "kkt", "gmres:restart=10"),
    Row::admm("ADGM(25)", "kkt", "gmres:restart=25"),
    FIXED_POINT,
    SHORT,
];
