//! Affine forms that must lie in cones.

use krylos_core::Result;
use krylos_program::Cone;

use crate::scan::reserve;

/// Σ cⱼxⱼ + constant.
#[derive(Clone, Default)]
pub(crate) struct Affine {
    pub(crate) terms: Vec<(u32, f64)>,
    pub(crate) constant: f64,
}

impl Affine {
    pub(crate) fn new(terms: Vec<(u32, f64)>, constant: f64) -> Self {
        Self { terms, constant }
    }

    pub(super) fn times(mut self, factor: f64) -> Self {
        self.terms.iter_mut().for_each(|term| term.1 *= factor);
        self.constant *= factor;
        self
    }
}

/// Rows on which Ax − vertex lies in the cones, in turn.
#[derive(Default)]
pub(crate) struct ConeRows {
    pub(super) cones: Vec<(Cone, usize)>,
    pub(super) entries: Vec<(u32, u32, f64)>,
    pub(super) vertex: Vec<f64>,
    /// The first row of each, with its name.
    pub(super) names: Vec<(usize, String)>,
}

impl ConeRows {
    /// Adds a cone with a row for each of the `forms`.
    pub(crate) fn push(&mut self, name: &[u8], cone: Cone, forms: &[Affine]) -> Result<()> {
        reserve(&mut self.names, 1)?;
        self.names.push((
            self.vertex.len(),
            String::from_utf8_lossy(name).into_owned(),
        ));
        reserve(&mut self.cones, 1)?;
        reserve(&mut self.vertex, forms.len())?;
        self.cones.push((cone, forms.len()));
        for form in forms {
            let row = self.vertex.len() as u32;
            reserve(&mut self.entries, form.terms.len())?;
            let entries = form.terms.iter().map(|&(j, value)| (row, j, value));
            self.entries.extend(entries);
            self.vertex.push(0.0 - form.constant);
        }
        Ok(())
    }
}
