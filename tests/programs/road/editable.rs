//! The matrix that presolve edits, against a dense one.

use krylos_program::matrix::Csr;
use krylos_program::presolve::editable::EditableMatrix;
use ndarray::{Array2, ArrayView1};

fn nonzeros(line: ArrayView1<f64>) -> Vec<(usize, f64)> {
    let entries = line.iter().copied().enumerate();
    entries.filter(|entry| entry.1 != 0.0).collect()
}

fn sorted(line: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
    let mut entries = Vec::from_iter(line);
    entries.sort_by_key(|entry| entry.0);
    entries
}

#[test]
fn rows_and_columns_follow_every_edit() {
    let mut random = fastrand::Rng::with_seed(1);
    let first = [(0, 1, 2.0), (0, 4, 3.0), (3, 0, -1.0), (5, 4, 7.0)];
    let mut matrix = EditableMatrix::new(&Csr::from_triplets(6, 5, &first));
    let mut dense = Array2::zeros((6, 5));
    for (i, j, value) in first {
        dense[(i as usize, j as usize)] = value;
    }
    for edit in 0..500 {
        let (i, j, value) = (random.usize(..6), random.usize(..5), random.i8(-1..3));
        if edit % 17 == 0 {
            matrix.clear_row(i);
            dense.row_mut(i).fill(0.0);
        } else if edit % 23 == 0 {
            matrix.clear_column(j);
            dense.column_mut(j).fill(0.0);
        } else {
            matrix.set(i, j, value.into());
            dense[(i, j)] = value.into();
        }
        assert_eq!(matrix.get(i, j), dense[(i, j)]);
        for (i, row) in dense.rows().into_iter().enumerate() {
            assert_eq!(sorted(matrix.row(i)), nonzeros(row));
        }
        for (j, column) in dense.columns().into_iter().enumerate() {
            assert_eq!(sorted(matrix.column(j)), nonzeros(column));
        }
    }
}
