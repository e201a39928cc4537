//! Solutions as JSON: the keys of the report, and then each array on a line.

use std::io::Read;
use std::path::Path;

use crate::scan::{Input, read_failure};
use crate::write_file;
use krylos_core::memory::ensure_memory;
use krylos_core::{Error, Result};
use serde_json::Value;

use super::vertex;
use krylos_program::rows::NameList;
use krylos_program::{Basis, Solution};

type Lists = Vec<(String, Vec<f64>)>;

pub(super) fn write(
    path: &Path,
    solution: &Solution,
    names: &[(&str, &NameList)],
    arrays: &[(&str, Vec<f64>)],
) -> Result<()> {
    let report = serde_json::to_string_pretty(solution).map_err(Error::config)?;
    write_file(path, |sink| {
        sink.write_all(report.trim_end_matches(['}', '\n']).as_bytes())?;
        for (key, list) in names {
            write!(sink, ",\n  \"{key}\": ")?;
            serde_json::to_writer(&mut *sink, list)?;
        }
        let vertex = vertex::to_write(solution, names);
        for (name, array) in arrays
            .iter()
            .map(|array| (array.0, &array.1[..]))
            .chain(vertex.into_iter().flat_map(vertex::arrays))
        {
            write!(sink, ",\n  \"{name}\": ")?;
            serde_json::to_writer(&mut *sink, array)?;
        }
        if let Some(Solution { basis, .. }) = vertex {
            sink.write_all(b",\n  \"basis\": ")?;
            serde_json::to_writer(&mut *sink, basis)?;
        }
        sink.write_all(b"\n}\n")
    })
}

pub(super) fn read_object(input: Input, path: &Path) -> Result<serde_json::Map<String, Value>> {
    const PART: u64 = 1 << 20;
    let (mut source, mut text) = (input.unpacked()?.into_text()?, Vec::new());
    let mut more = || {
        source
            .by_ref()
            .take(PART)
            .read_to_end(&mut text)
            .map(|count| (count, text.len()))
    };
    while let (1.., total) = more().map_err(|cause| read_failure(&cause).at(path.display()))? {
        ensure_memory(20 * total as u64, "the solution")
            .map_err(|error| error.at(path.display()))?;
    }
    serde_json::from_slice(&text).map_err(|cause| {
        Error::input(format!("this is not a solution in JSON: {cause}")).at(path.display())
    })
}

/// Every list of numbers in the file's object, by its key, and its basis if it has one.
pub(super) fn read(input: Input, path: &Path) -> Result<(Lists, Option<Basis>)> {
    let (mut arrays, mut object) = (Vec::new(), read_object(input, path)?);
    let basis = object
        .remove("basis")
        .map(serde_json::from_value)
        .transpose();
    let basis = basis.map_err(|cause| Error::input(cause).at("basis").at(path.display()))?;
    for (key, value) in object {
        let numbers = value
            .as_array()
            .and_then(|items| items.iter().map(Value::as_f64).collect());
        match numbers {
            Some(numbers) => arrays.push((key, numbers)),
            None if key.len() == 1 => {
                return Err(
                    Error::input(format!("{key} must be a list of finite numbers"))
                        .at(path.display()),
                );
            }
            None => {}
        }
    }
    Ok((arrays, basis.flatten()))
}
