//! MOSEK's `CSECTION name parameter type`: the variables listed under it lie in a cone.

use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use krylos_program::Cone;

use crate::program::algebraic::{Affine, ConeRows};
use crate::scan::Quoted;

pub(super) struct ConeSection {
    name: Vec<u8>,
    cone: Cone,
    is_dual: bool,
    /// The header's.
    pub(super) line: u64,
    pub(super) members: Vec<u32>,
}

impl ConeSection {
    /// Takes the header's words after `CSECTION`.
    pub(super) fn new(words: &[&[u8]], line: u64) -> Result<Self> {
        let [name, parameter @ .., kind] = words else {
            return Err(Error::input(
                "the header of a cone is `CSECTION name parameter type`",
            ));
        };
        let power = || {
            let alpha = parameter
                .last()
                .and_then(|word| fast_float2::parse(word).ok());
            let alpha = alpha.filter(|&alpha| alpha > 0.0 && alpha < 1.0);
            alpha
                .map(Cone::Power)
                .ok_or_else(|| Error::input("a power cone's parameter must lie between 0 and 1"))
        };
        let (cone, is_dual) = match &kind.to_ascii_uppercase()[..] {
            b"ZERO" => (Cone::Zero, false),
            b"QUAD" => (Cone::SecondOrder, false),
            b"RQUAD" => (Cone::Rotated, false),
            b"PEXP" => (Cone::Exponential, false),
            b"DEXP" => (Cone::Exponential, true),
            b"PPOW" => (power()?, false),
            b"DPOW" => (power()?, true),
            _ => {
                return Err(Error::unsupported(format!(
                    "{} is not a type of cone; those are QUAD, RQUAD, PEXP, DEXP, PPOW, DPOW and ZERO",
                    Quoted(kind)
                )));
            }
        };
        Ok(Self {
            name: name.to_vec(),
            cone,
            is_dual,
            line,
            members: Vec::new(),
        })
    }

    pub(super) fn add_to(&self, rows: &mut ConeRows) -> Result<()> {
        let term = |j: u32, factor: f64| Affine::new(vec![(j, factor)], 0.0);
        let forms = match (self.cone, self.is_dual, &self.members[..]) {
            (Cone::Zero | Cone::SecondOrder, _, [_, ..]) | (Cone::Rotated, _, [_, _, ..]) => {
                ensure_memory(80 * self.members.len() as u64, "the cone")?;
                self.members.iter().map(|&j| term(j, 1.0)).collect()
            }
            // x ≥ y·exp(z/y).
            (Cone::Exponential, false, &[x, y, z]) => {
                vec![term(z, 1.0), term(y, 1.0), term(x, 1.0)]
            }
            // x ≥ −z·exp(y/z − 1).
            (Cone::Exponential, true, &[x, y, z]) => {
                vec![
                    Affine::new(vec![(z, 1.0), (y, -1.0)], 0.0),
                    term(z, -1.0),
                    term(x, 1.0),
                ]
            }
            (Cone::Power(alpha), is_dual, &[x, y, z]) => {
                let weights = if is_dual {
                    [alpha, 1.0 - alpha]
                } else {
                    [1.0; 2]
                };
                vec![
                    term(x, 1.0 / weights[0]),
                    term(y, 1.0 / weights[1]),
                    term(z, 1.0),
                ]
            }
            (cone, _, members) => {
                let wanted = match cone {
                    Cone::Zero | Cone::SecondOrder => "at least 1",
                    Cone::Rotated => "at least 2",
                    _ => "3",
                };
                let count = members.len();
                return Err(Error::input(format!(
                    "this {cone} cone has {count} members, but is read with {wanted}"
                )));
            }
        };
        rows.push(&self.name, self.cone, &forms)
    }
}
