//! File formats of matrices, vectors and programs, and whole-or-nothing output. It knows no solver.
//!
//! Every reader tells the compression from the content, accepts any line ends, and takes
//! time and memory linear in the file. Linking this crate registers the operators that read files.
//!
//! MPS, the LP format and NumPy's formats have readers of our own: the crate `mps` brings heavy dependencies,
//! `lp_parser_rs` reads no quadratic terms, and `npyz` needs a C compiler.

mod binary;
mod columns;
mod harwell_boeing;
mod identity;
pub mod mat;
mod matrix_market;
pub mod numpy;
mod operators;
mod output;
mod petsc;
pub mod program;
mod reader;
pub mod scan;
mod table;

pub use identity::Identity;
pub use krylos_text::observer;
pub use matrix_market::{write_columns, write_matrix, write_vector};
pub use operators::MatrixFile;
pub use output::{check_writable, is_same_file, is_standard_output, write_file};
pub use reader::{MatrixReader, read_matrix, read_vector};
pub use table::Role;
