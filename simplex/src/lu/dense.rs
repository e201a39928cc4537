//! The end of an elimination that has filled in: left-looking, with partial pivoting, on panels of columns.

use krylos_core::memory::ensure_memory;
use krylos_core::{Cancellation, Result};
use krylos_dense::simd::{axpy, vectorised};

use super::elimination::Elimination;
use super::{NEGLIGIBLE, Sparse};

/// The columns that share one pass over L.
const PANEL: usize = 16;

/// The `columns`, each with its name, have entries only in these `rows`, whose names are looked up in `names`.
pub(super) fn eliminate(
    mut rows: Vec<usize>,
    names: &[u32],
    columns: &[(u32, &Sparse)],
    found: &mut Elimination,
    cancellation: &Cancellation,
) -> Result<()> {
    let (n, mut places) = (rows.len(), vec![0; names.len()]);
    ensure_memory(
        64 * (n * n.min(columns.len())) as u64,
        "the factors of a basis",
    )?;
    rows.iter()
        .enumerate()
        .for_each(|(place, &row)| places[row] = place);
    let (mut l, mut chosen) = (Vec::<f64>::new(), Vec::new());
    for group in columns.chunks(PANEL) {
        if chosen.len() == n {
            break;
        }
        cancellation.check()?;
        let mut panel = vec![0.0; n * group.len()];
        for (dense, (_, entries)) in panel.chunks_mut(n).zip(group) {
            entries
                .iter()
                .for_each(|&(row, value)| dense[places[row as usize]] = value);
        }
        found.effort += subtract(&l, 0, n, &mut panel);
        for (k, &(name, _)) in group.iter().enumerate() {
            let (step, column) = (chosen.len(), &panel[k * n..][..n]);
            let largest = (step..n).max_by(|&a, &b| column[a].abs().total_cmp(&column[b].abs()));
            let Some(best) = largest.filter(|&best| column[best].abs() >= found.least) else {
                continue;
            };
            (l.chunks_mut(n).chain(panel.chunks_mut(n))).for_each(|column| column.swap(step, best));
            places.swap(rows[step], rows[best]);
            rows.swap(step, best);
            let (column, later) = panel[k * n..].split_at_mut(n);
            found.pivots.push((names[rows[step]], name, column[step]));
            let above = column[..step]
                .iter()
                .zip(&rows)
                .filter(|entry| entry.0.abs() > NEGLIGIBLE);
            found
                .u
                .extend(above.map(|(&value, &row)| (names[row], name, value)));
            l.extend(column.iter().map(|value| value / column[step]));
            chosen.push(name);
            found.effort += subtract(&l[step * n..], step, n, later);
        }
    }
    for (step, (column, name)) in l.chunks(n).zip(chosen).enumerate() {
        let below = column
            .iter()
            .zip(&rows)
            .skip(step + 1)
            .filter(|entry| entry.0.abs() > NEGLIGIBLE);
        found
            .l
            .extend(below.map(|(&value, &row)| (names[row], name, value)));
    }
    Ok(())
}

/// Applies columns of `l`, from that of the step `first` on, to a panel with `n` rows. Gives the effort.
fn subtract(l: &[f64], first: usize, n: usize, panel: &mut [f64]) -> f64 {
    let mut used = 0;
    vectorised!(for (step, multipliers) in (first..).zip(l.chunks(n)) {
        for column in panel.chunks_mut(n) {
            let factor = column[step];
            if factor.abs() > NEGLIGIBLE {
                axpy(&mut column[step + 1..], -factor, &multipliers[step + 1..]);
                used += n - step;
            }
        }
    });
    used as f64 / 5.0
}
