//! Files that are written whole or not at all.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flate2::{Compression, write::GzEncoder};
use tempfile::NamedTempFile;

use super::scan::describe;
use crate::{Error, ErrorKind, Result};

/// Checks that [`write_file`] could write to `path`, and leaves no trace. Call it before long work.
///
/// # Errors
/// [`ErrorKind::Io`] if the path is a folder, or its folder is missing or not writable.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    if is_stream(path) {
        return Ok(());
    }
    draft_beside(path)
        .map(drop)
        .map_err(|cause| cannot_write(path, &cause))
}

/// Writes what `contents` produces to `path`, gzipped if the name ends in `.gz`.
///
/// The data goes to a temporary file that then takes the place of `path`, so a failure leaves any
/// earlier file as it was. Pipes and devices are written directly.
///
/// # Errors
/// [`ErrorKind::Io`] if the file cannot be written or `contents` fails.
pub fn write_file(
    path: impl AsRef<Path>,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let path = path.as_ref();
    let gzip = path
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    let attempt = || {
        if is_stream(path) {
            return fill(&OpenOptions::new().append(true).open(path)?, gzip, contents);
        }
        let (draft, target) = draft_beside(path)?;
        fill(draft.as_file(), gzip, contents)?;
        draft
            .persist(target)
            .map(drop)
            .map_err(|failure| failure.error)
    };
    attempt().map_err(|cause| cannot_write(path, &cause))
}

fn fill(
    mut file: &File,
    gzip: bool,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let buffered = |sink: &mut dyn Write| {
        let mut buffer = BufWriter::with_capacity(1 << 16, sink);
        contents(&mut buffer)?;
        buffer.flush()
    };
    if !gzip {
        return buffered(&mut file);
    }
    let mut encoder = GzEncoder::new(file, Compression::new(3));
    buffered(&mut encoder)?;
    encoder.try_finish()
}

/// Whether `path` is a pipe, a device or an open descriptor, none of which may be replaced.
fn is_stream(path: &Path) -> bool {
    let descriptors = ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"];
    fs::metadata(path).is_ok_and(|found| {
        let is_descriptor = descriptors.iter().any(|prefix| path.starts_with(prefix));
        !found.is_dir() && (is_descriptor || !found.is_file())
    })
}

/// A temporary file with the right permissions, and the file behind any links that it will replace.
fn draft_beside(path: &Path) -> io::Result<(NamedTempFile, PathBuf)> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let last_byte = path.as_os_str().as_encoded_bytes().last();
    if target.is_dir() || last_byte.is_none_or(|&byte| std::path::is_separator(byte.into())) {
        return Err(io::Error::other("that names a folder, not a file"));
    }
    let permissions = match OpenOptions::new().append(true).open(&target) {
        Ok(existing) => Some(existing.metadata()?.permissions()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
        Err(cause) => return Err(cause),
    };
    let folder = target.parent().filter(|folder| folder != &Path::new(""));
    let draft = tempfile::Builder::new()
        .prefix(".krylos-")
        .make_in(folder.unwrap_or(Path::new(".")), |name| {
            File::create_new(name)
        })?;
    if let Some(permissions) = permissions {
        draft.as_file().set_permissions(permissions)?;
    }
    Ok((draft, target))
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let cause = match cause.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        _ => describe(cause),
    };
    Error::new(ErrorKind::Io, format_args!("cannot write: {cause}")).at(path.display())
}
