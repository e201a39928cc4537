//! From an argument that names a matrix to this process's part of an operator.

use std::path::Path;

use krylos::io::MatrixReader;
use krylos::{Build, Named, NamedScalar, Operator, OperatorConfig, Result, memory};
use krylos_configs::ConfigFile;
use krylos_formats::MatrixFile;

use crate::outputs;
use crate::processes::Processes;

/// What the argument `MATRIX` stands for. Only a config is read to tell.
pub(crate) fn describe(argument: &Path) -> Result<OperatorConfig> {
    let has_ending = |ending| outputs::has_ending(argument, ending);
    match argument.to_str() {
        Some(text) if !argument.exists() => text.parse(),
        _ if has_ending("toml") || has_ending("json") => OperatorConfig::from_file(argument),
        _ => {
            let path = argument.to_owned().into();
            Ok(Named::from(MatrixFile { path }).into())
        }
    }
}

pub(crate) enum Matrix<'a> {
    File(MatrixReader),
    Named(&'a OperatorConfig),
}

impl<'a> Matrix<'a> {
    /// Reads no more than a file's header.
    pub(crate) fn open(config: &'a OperatorConfig) -> Result<Self> {
        config.path().map_or(Ok(Self::Named(config)), |path| {
            MatrixReader::open(&path).map(Self::File)
        })
    }

    /// A named operator shows that it is complex only once it is built.
    pub(crate) fn is_complex(&self) -> bool {
        matches!(self, Self::File(file) if file.is_complex())
    }

    /// Each process reads or builds its own rows, and no others. The rows of one of `nodes` stay
    /// together.
    pub(crate) fn load<T: NamedScalar>(
        self,
        name: &Path,
        nodes: Option<usize>,
        processes: &Processes,
    ) -> Result<Operator<'static, T>> {
        let share =
            |rows: usize| match nodes.filter(|&nodes| nodes > 0 && rows.is_multiple_of(nodes)) {
                Some(nodes) => {
                    let (own, block) = (processes.share(nodes), rows / nodes);
                    own.start * block..own.end * block
                }
                None => processes.share(rows),
            };
        let rows = match self {
            Self::File(file) => {
                let (rows, columns) = file.shape();
                check_room::<T>(processes.share(rows.max(columns)).len(), (rows, columns))
                    .map_err(|error| error.at(name.display()))
                    .and_then(|()| file.read_rows(share(rows)))
            }
            Self::Named(recipe) if processes.is_distributed() => recipe.build_rows(&share),
            Self::Named(recipe) => return recipe.build(),
        };
        processes.assemble(processes.space().agree(rows)?)
    }
}

/// Refuses a size whose vectors, of `length` here, no solver could hold, before the matrix is read.
fn check_room<T>(length: usize, (rows, columns): (usize, usize)) -> Result<()> {
    const VECTORS: u64 = 14;
    let bytes = VECTORS * size_of::<T>() as u64 * length as u64;
    memory::ensure_memory(bytes, format_args!("solving a {rows}×{columns} system"))
}
