//! Writing `.npy` and `.npz`.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use krylos_core::{Result, Scalar};
use rawzip::ZipArchiveWriter;

use super::header::MAGIC;
use crate::output::write_file;

/// An array of an archive, with its shape. It is stored by rows.
pub(crate) enum Member<'m> {
    Numbers(Vec<usize>, &'m [f64]),
    Texts(Vec<usize>, Vec<&'m str>),
}

/// Writes `count` vectors, one after another in `values`, as the columns of an array. A single one
/// gets one dimension.
pub fn write<T: Scalar>(path: &Path, values: &[T], count: usize) -> Result<()> {
    let shape = [values.len() / count.max(1), count];
    let element = if T::IS_COMPLEX { "<c16" } else { "<f8" };
    write_file(path, |sink| {
        write_header(
            sink,
            element,
            count != 1,
            &shape[..1 + usize::from(count != 1)],
        )?;
        let parts = |value: &T| {
            [value.re(), value.im()]
                .into_iter()
                .take(1 + usize::from(T::IS_COMPLEX))
        };
        values
            .iter()
            .flat_map(parts)
            .try_for_each(|part| sink.write_all(&part.to_le_bytes()))
    })
}

/// Writes the named `members`, without compression.
pub(crate) fn write_archive(path: &Path, members: &[(String, Member)]) -> Result<()> {
    write_file(path, |sink| {
        let mut archive = ZipArchiveWriter::new(sink);
        for (name, member) in members {
            let name = format!("{name}.npy");
            let (mut entry, config) = archive.new_file(&name).start().map_err(io::Error::other)?;
            let mut checked = BufWriter::with_capacity(1 << 16, config.wrap(&mut entry));
            member.write(&mut checked)?;
            let (_, descriptor) = checked.into_inner()?.finish().map_err(io::Error::other)?;
            entry.finish(descriptor).map_err(io::Error::other)?;
        }
        archive.finish().map(drop).map_err(io::Error::other)
    })
}

impl Member<'_> {
    fn write(&self, sink: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Numbers(shape, values) => {
                write_header(sink, "<f8", false, shape)?;
                values
                    .iter()
                    .try_for_each(|value| sink.write_all(&value.to_le_bytes()))
            }
            Self::Texts(shape, texts) => {
                let width = texts
                    .iter()
                    .map(|text| text.chars().count())
                    .fold(1, usize::max);
                write_header(sink, &format!("<U{width}"), false, shape)?;
                let padded = texts
                    .iter()
                    .flat_map(|text| text.chars().chain(std::iter::repeat('\0')).take(width));
                padded
                    .map(u32::from)
                    .try_for_each(|code| sink.write_all(&code.to_le_bytes()))
            }
        }
    }
}

fn write_header(
    sink: &mut dyn Write,
    element: &str,
    is_by_columns: bool,
    shape: &[usize],
) -> io::Result<()> {
    let sizes = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ")
        + if shape.len() == 1 { "," } else { "" };
    let order = if is_by_columns { "True" } else { "False" };
    let header =
        format!("{{'descr': '{element}', 'fortran_order': {order}, 'shape': ({sizes}), }}");
    // The data starts on a multiple of 64 bytes, after 10 of preamble and a line end.
    let width = (header.len() + 11).next_multiple_of(64) - 11;
    sink.write_all(&[MAGIC, &[1, 0], &(width as u16 + 1).to_le_bytes()].concat())?;
    writeln!(sink, "{header:width$}")
}
