//! Matrix Market files, text files, whole-or-nothing output, and the memory available.
//!
//! Every reader tells gzip and the text encoding from the content, accepts any line ends, and
//! takes time and memory linear in the file.

mod matrix_market;
mod memory;
mod output;
#[doc(hidden)]
pub mod scan;
mod text;

pub use matrix_market::{MatrixReader, read_matrix, read_vector, write_matrix, write_vector};
pub use memory::{available_memory, ensure_memory};
pub use output::{check_writable, write_file};
pub use text::read_text;
