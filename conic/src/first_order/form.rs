//! The program as the steps see it: scaled, with semidefinite blocks packed whole, and with its rows and this rank's variables
//! sorted by their lengths, which is quickest for the products.

use std::ops::Range;

use krylos_core::memory::ensure_memory;
use krylos_core::{FnOperator, LinearOperator, Operator, Result, Space, SparseMatrix};
use krylos_dense::packed;
use krylos_program::matrix::{Csr, Matrix};
use krylos_program::{Cone, Piece, Point, Program, Tracker};

use super::norms::{Curvature, norm_of};
use super::product::Product;
use super::scaling::equilibrate;
use crate::scaling::Scaling;

/// A row that is an entry of a semidefinite block without data.
const NO_DATA: u32 = u32::MAX;
/// A matrix with more entries is too large for any cache, and its layout would gain little.
const MAX_LAID_OUT: usize = 4_000_000;
/// The rows, or this rank's variables.
pub(super) struct Lines {
    /// The number of each in the program.
    origins: Vec<u32>,
    /// Their factors in the scaled A.
    pub(super) factors: Vec<f64>,
    /// The lower and the upper ones. On a cone both are the latest projection.
    pub(super) bounds: [Vec<f64>; 2],
}

pub(super) struct Form<'a> {
    pub(super) a: Product<'a>,
    pub(super) transposed: Product<'a>,
    /// This rank's columns of A, unless it is an operator, and at least ‖A‖.
    pub(super) entries: Option<SparseMatrix<f64>>,
    pub(super) norm: f64,
    pub(super) curvature: Option<Curvature<'a>>,
    pub(super) q: Vec<f64>,
    pub(super) constant: f64,
    pub(super) rows: Lines,
    pub(super) variables: Lines,
    pub(super) cones: Vec<(Cone, Range<usize>)>,
    /// That of the cones, on all rows. It is empty if there are none.
    pub(super) vertex: Vec<f64>,
    /// The program's rows and variables.
    shape: [usize; 2],
    pub(super) space: Space,
}

impl<'a> Form<'a> {
    pub(super) fn new(program: &Program<'a>, tracker: &mut Tracker) -> Result<Self> {
        let (m, n, space) = (program.rows(), program.variables(), program.space());
        let listed = program.listed_rows() as u64;
        space.agree(
            program
                .require_room(4, 10, "first-order")
                .and(ensure_memory(
                    listed.saturating_mul(200 * u64::from(program.matrices().next().is_some())),
                    "dense semidefinite blocks",
                )),
        )?;
        let (rows, cones) = order_rows(program);
        let Scaled {
            columns,
            entries,
            products: [a, transposed],
            factors,
        } = match &program.a {
            Matrix::Stored(a) => by_entries(a, (0..n as u32).collect(), &rows, &cones, &space)?,
            Matrix::Shared(own) => {
                by_entries(&own.part, own.columns.clone(), &rows, &cones, &space)?
            }
            Matrix::Free(a) => {
                let scaling = Scaling::of(program, Some(&*tracker.units()?));
                let [left, right] = [&scaling.rows, &scaling.columns]
                    .map(|own| Operator::from_diagonal(own.clone()));
                let a = left.product(a)?.product(&right)?;
                let products = [Product::free(a.clone()), Product::free(a.adjoint()?)];
                Scaled {
                    columns: (0..n as u32).collect(),
                    entries: None,
                    products,
                    factors: [scaling.rows, scaling.columns],
                }
            }
        };
        let [row_factors, column_factors] = factors;
        let rows = Lines::new(rows, row_factors, |i, factor| match i {
            NO_DATA => [0.0; 2],
            i => [program.lower[i as usize], program.upper[i as usize]].map(|bound| bound * factor),
        });
        let variables = Lines::new(columns, column_factors, |j, factor| {
            [program.lower[m + j as usize], program.upper[m + j as usize]]
                .map(|bound| bound / factor)
        });
        let norm = match program.a {
            Matrix::Free(_) => norm_of(&a, &transposed, [m, n])?,
            _ => 1.0,
        };
        Ok(Self {
            a,
            transposed,
            entries,
            norm,
            curvature: program
                .is_quadratic()
                .then(|| Curvature::new(program, &variables))
                .transpose()?,
            q: variables
                .iter()
                .map(|(j, factor)| program.q[j] * factor)
                .collect(),
            constant: program.constant,
            vertex: if cones.is_empty() {
                Vec::new()
            } else {
                rows.bounds[0].clone()
            },
            rows,
            variables,
            cones,
            shape: [m, n],
            space,
        })
    }

    /// The program's point, from x, y and the multipliers z of the bounds. `slack` is read on the cones, from their vertex.
    pub(super) fn restore(&self, [x, y, z]: [&[f64]; 3], slack: impl Fn(usize) -> f64) -> Point {
        let ([m, n], mut point) = (self.shape, Point::default());
        (point.x, point.y) = (vec![0.0; n], vec![0.0; m + n]);
        for ((j, factor), (x, z)) in self.variables.iter().zip(x.iter().zip(z)) {
            (point.x[j], point.y[m + j]) = (x * factor, z / factor);
        }
        self.space.sum(&mut point.x);
        self.space.sum(&mut point.y[m..]);
        let rows = self.rows.iter().zip(y).filter(|((i, _), _)| *i < m);
        rows.for_each(|((i, factor), y)| point.y[i] = y * factor);
        for (_, rows) in self
            .cones
            .iter()
            .filter(|block| block.0 == Cone::Semidefinite)
        {
            let factors = &self.rows.factors;
            let multiplier = rows.clone().map(|i| -y[i] * factors[i]).collect();
            let slack = rows.clone().map(|i| slack(i) / factors[i]).collect();
            (point.matrices).push(vec![Piece::whole(
                packed::order(rows.len()),
                multiplier,
                slack,
            )]);
        }
        point
    }

    /// x and y at one of the program's points, whose semidefinite blocks are whole.
    pub(super) fn scale(&self, point: &Point) -> [Vec<f64>; 2] {
        let x = self.variables.iter().map(|(j, factor)| point.x[j] / factor);
        let y = self
            .rows
            .iter()
            .map(|(i, factor)| point.y.get(i).map_or(0.0, |y| y / factor));
        let mut y = Vec::from_iter(y);
        let blocks = self
            .cones
            .iter()
            .filter(|block| block.0 == Cone::Semidefinite);
        for ((_, rows), pieces) in blocks.zip(&point.matrices) {
            let entries = rows
                .clone()
                .zip(pieces.iter().flat_map(|piece| &piece.multiplier));
            entries.for_each(|(i, multiplier)| y[i] = -multiplier / self.rows.factors[i]);
        }
        [x.collect(), y]
    }
}

impl Lines {
    fn new(origins: Vec<u32>, factors: Vec<f64>, bounds: impl Fn(u32, f64) -> [f64; 2]) -> Self {
        let pairs = origins
            .iter()
            .zip(&factors)
            .map(|(&k, &factor)| <(f64, f64)>::from(bounds(k, factor)));
        let (lower, upper) = pairs.collect::<(Vec<f64>, Vec<f64>)>();
        Self {
            origins,
            factors,
            bounds: [lower, upper],
        }
    }

    /// Each one's number in the program, and its factor.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, f64)> {
        (self.origins.iter().map(|&k| k as usize)).zip(self.factors.iter().copied())
    }
}

/// The program's number of each row, and the cones' rows. An operator's rows stay where they are.
fn order_rows(program: &Program) -> (Vec<u32>, Vec<(Cone, Range<usize>)>) {
    let Some(a) = program.a.own_entries() else {
        return (
            (0..program.rows() as u32).collect(),
            program.cones().collect(),
        );
    };
    let mut lengths = Vec::from_iter((0..a.rows()).map(|i| a.span(i).len() as f64));
    program.space().sum(&mut lengths);
    let (mut rows, mut cones) = (
        Vec::from_iter(program.bounded_rows().map(|i| i as u32)),
        Vec::new(),
    );
    rows.sort_by_key(|&i| lengths[i as usize] as u32);
    for block in &program.blocks {
        let (Some(cone), first) = (block.cone, rows.len()) else {
            continue;
        };
        match &block.pattern {
            Some(pattern) => rows.extend(packed::positions(pattern.order()).map(|(i, j)| {
                (pattern.find(i, j)).map_or(NO_DATA, |place| (block.rows.start + place) as u32)
            })),
            None => rows.extend(block.rows.clone().map(|i| i as u32)),
        }
        cones.push((cone, first..rows.len()));
    }
    (rows, cones)
}

/// A on this rank's `columns`.
struct Scaled<'a> {
    columns: Vec<u32>,
    entries: Option<SparseMatrix<f64>>,
    /// With A and with A'.
    products: [Product<'a>; 2],
    /// On the rows and on the columns.
    factors: [Vec<f64>; 2],
}

fn by_entries<'a>(
    a: &Csr,
    mut columns: Vec<u32>,
    rows: &[u32],
    cones: &[(Cone, Range<usize>)],
    space: &Space,
) -> Result<Scaled<'a>> {
    let mut places = vec![0_u32; a.columns];
    a.indices.iter().for_each(|&j| places[j as usize] += 1);
    columns.sort_by_key(|&j| places[j as usize]);
    (0..)
        .zip(&columns)
        .for_each(|(place, &j)| places[j as usize] = place);
    let mut moved = Csr::zeros(0, columns.len());
    moved.reserve(rows.len(), a.values.len());
    for &i in rows {
        let entries = (i != NO_DATA)
            .then(|| a.row(i as usize))
            .into_iter()
            .flatten();
        moved.push_row(entries.map(|(j, value)| (places[j] as usize, value)));
    }
    drop(places);
    let cones = Vec::from_iter(cones.iter().map(|block| block.1.clone()));
    let factors = equilibrate(&mut moved, &cones, space);
    // Each transposition puts the entries of a line in order.
    let transposed = moved.transposed();
    drop(moved);
    let matrices =
        laid_out(transposed.transposed()).and_then(|own| Ok([own, laid_out(transposed)?]));
    let [own, transposed] = space.agree(matrices)?;
    let (entries, sum) = (Some(own.clone()), space.clone());
    let whole = match space.ranks() {
        1 => Product::Stored(own),
        _ => {
            let apply = move |x: &[f64], y: &mut [f64]| own.apply(x, y).map(|()| sum.sum(y));
            Product::free(Operator::new(FnOperator::fallible(
                rows.len(),
                columns.len(),
                apply,
            ))?)
        }
    };
    Ok(Scaled {
        columns,
        entries,
        products: [whole, Product::Stored(transposed)],
        factors,
    })
}

/// Becoming an operator lays a matrix out for its products, which doubles its memory.
fn laid_out(matrix: Csr) -> Result<SparseMatrix<f64>> {
    let matrix = matrix.into_sparse()?;
    if matrix.nnz() <= MAX_LAID_OUT {
        Operator::new(matrix.clone())?;
    }
    Ok(matrix)
}
