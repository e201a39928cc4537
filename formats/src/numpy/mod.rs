//! NumPy's `.npy` and `.npz`, with SciPy's sparse matrices. Nothing is ever unpickled.

mod archive;
mod header;
mod named;
mod sparse;
mod write;

use std::io::{BufReader, Read};

use krylos_core::{Error, Result};

use self::archive::Archive;
use self::header::{Header, MAGIC};
pub(crate) use self::named::{Arrays, Dense};
pub use self::write::write;
pub(crate) use self::write::{Member, write_archive};
use crate::binary::{self, failure};
use crate::scan::Input;
use crate::table::{Role, Table};

pub(crate) fn is_array(head: &[u8]) -> bool {
    head.starts_with(MAGIC)
}

/// Whether this is a zip archive whose first member is an array.
pub(crate) fn is_archive(head: &[u8]) -> bool {
    let name = || {
        let length = u16::from_le_bytes(*head.get(26..)?.first_chunk()?);
        head.get(30..30 + usize::from(length))
    };
    head.starts_with(b"PK\x03\x04") && name().is_some_and(|name| name.ends_with(b".npy"))
}

pub(crate) fn read_array(input: Input, _: Role) -> Result<Table> {
    let length = input.length();
    read_dense(&mut BufReader::new(input), length)
}

pub(crate) fn read_archive(input: Input, role: Role) -> Result<Table> {
    let bytes = binary::read_whole(input)?;
    let archive = Archive::new(&bytes)?;
    if archive.has("format") && archive.has("data") {
        return sparse::read(&archive);
    }
    let find = |role: Role| role.names().iter().copied().find(|name| archive.has(name));
    let (usual, found, vectors) = (role.names()[0], find(role), find(Role::Vectors));
    let names = archive.names();
    let name = found.or(names.first().copied().filter(|_| names.len() == 1)).ok_or_else(|| {
        Error::input(format_args!(
            "the array must be called {usual}, or be the only one in the archive, which has: {}",
            names[..names.len().min(12)].join(", ")
        ))
    })?;
    let mut table = archive.read(name, &|source, length| read_dense(source, Some(length)))?;
    if role != Role::Matrix && name == "A" && table.shape.0.min(table.shape.1) > 1 {
        return Err(Error::input(format_args!(
            "the archive has only the matrix A; a vector must be called {usual}"
        )));
    }
    table.has_vectors = vectors.is_some_and(|vectors| vectors != name);
    Ok(table)
}

fn read_dense(source: &mut dyn Read, length: Option<u64>) -> Result<Table> {
    let header = Header::read(source, length)?;
    let (number, parts) = header.number()?;
    let (rows, columns) = match header.shape[..] {
        [] => (1, 1),
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        _ => {
            let count = header.shape.len();
            return Err(Error::shape(format_args!(
                "the array has {count} dimensions, not 1 or 2"
            )));
        }
    };
    let mut table = Table::new(rows, columns, parts == 2)?;
    number.stream(
        source,
        rows * columns * parts as u64,
        failure,
        &mut |first, numbers| {
            if numbers
                .iter()
                .fold(true, |zero, &number| zero & (number == 0.0))
            {
                return Ok(());
            }
            (first / parts as u64..)
                .zip(numbers.chunks(parts))
                .try_for_each(|(at, parts)| {
                    let (row, column) = match header.is_by_columns {
                        true => (at % rows, at / rows),
                        false => (at / columns, at % columns),
                    };
                    table.push_nonzero(row, column, binary::value(parts))
                })
        },
    )?;
    Ok(table)
}
