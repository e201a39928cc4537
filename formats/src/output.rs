//! Files that are written whole or not at all.
//!
//! A file is made under a temporary name, synced, and then renamed. Where a rename would change more than the
//! contents, as with a hard link or another user's file, the finished data is copied in.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};
use std::sync::{MutexGuard, PoisonError};

use flate2::{Compression, write::GzEncoder};
use krylos_core::{Error, ErrorKind, Result};
use krylos_text::describe;
use krylos_text::observer::{self, Drafts};

use crate::identity::Identity;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Checks that [`write_file`] could write to `path`, and leaves no trace. Call it before long work.
///
/// # Errors
/// [`ErrorKind::Io`] if the path is a folder, or its folder is missing or not writable.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    let trial = match is_stream(path) {
        // Opening a pipe would wait for its reader, and closing it would send that away.
        true if is_standard_output(path) || is_pipe(path) => Ok(()),
        true => OpenOptions::new().append(true).open(path).map(drop),
        false => Draft::new(path).map(drop),
    };
    trial.map_err(|cause| cannot_write(path, &cause))
}

/// Whether `path` leads to the file or the pipe to which standard output goes.
pub fn is_standard_output(path: &Path) -> bool {
    Identity::of(path).is_some_and(|found| Some(found) == Identity::of_standard_output())
}

/// Whether two paths lead to one file, which need not exist yet. Any number may share a pipe or a
/// device.
pub fn is_same_file(path: &Path, other: &Path) -> bool {
    let place = |path: &Path| {
        if path.exists() {
            return Some((Identity::of(path).filter(|_| path.is_file())?, None));
        }
        let target = links(path).last()?;
        let name = target.file_name()?.to_owned();
        Some((Identity::of(folder_of(&target))?, Some(name)))
    };
    place(path).is_some_and(|found| Some(found) == place(other))
}

/// Writes what `contents` produces to `path`, gzipped if the name ends in `.gz`.
///
/// The data goes to a temporary file that then takes the place of `path`, so a failure leaves any
/// earlier file as it was. Where that would change more than the contents (the owner, say, or what
/// another hard link leads to), the finished data is copied into the file. Pipes and devices are
/// written directly.
///
/// # Errors
/// [`ErrorKind::Io`] if the file cannot be written or `contents` fails.
pub fn write_file(
    path: impl AsRef<Path>,
    contents: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let mut contents = Some(contents);
    write(path.as_ref(), &mut |sink| {
        contents.take().map_or(Ok(()), |contents| contents(sink))
    })
}

type Contents<'c> = dyn FnMut(&mut dyn Write) -> io::Result<()> + 'c;

fn write(path: &Path, contents: &mut Contents) -> Result<()> {
    let gzip = path
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    let mut attempt = || {
        if is_stream(path) {
            return match is_standard_output(path) {
                // A second descriptor would not share its position, and a socket allows none.
                true => fill(&mut io::stdout(), gzip, contents),
                false => fill(
                    &mut OpenOptions::new().append(true).open(path)?,
                    gzip,
                    contents,
                ),
            };
        }
        let mut draft = Draft::new(path)?;
        fill(&mut draft.file, gzip, contents)?;
        draft.commit()
    };
    attempt().map_err(|cause| cannot_write(path, &cause))
}

fn fill(file: &mut dyn Write, gzip: bool, contents: &mut Contents) -> io::Result<()> {
    let mut buffered = |sink: &mut dyn Write| {
        let mut buffer = BufWriter::with_capacity(1 << 16, sink);
        contents(&mut buffer)?;
        buffer.flush()
    };
    if !gzip {
        return buffered(file);
    }
    let mut encoder = GzEncoder::new(file, Compression::new(3));
    buffered(&mut encoder)?;
    encoder.finish()?.flush()
}

/// Whether `path` is a pipe, a device or an open descriptor, none of which may be replaced.
fn is_stream(path: &Path) -> bool {
    let is_descriptor = |link: PathBuf| link.starts_with("/dev/fd") || link.starts_with("/proc");
    fs::metadata(path)
        .is_ok_and(|found| !found.is_dir() && (!found.is_file() || links(path).any(is_descriptor)))
}

#[cfg(unix)]
fn is_pipe(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;

    fs::metadata(path).is_ok_and(|found| found.file_type().is_fifo())
}

#[cfg(not(unix))]
fn is_pipe(_: &Path) -> bool {
    true
}

fn folder_of(path: &Path) -> &Path {
    let folder = path.parent().filter(|folder| folder != &Path::new(""));
    folder.unwrap_or(Path::new("."))
}

/// `path`, and then where each link leads, whether or not anything is there.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    let follow = |link: &PathBuf| Some(link.parent()?.join(fs::read_link(link).ok()?));
    std::iter::successors(Some(path.to_owned()), follow).take(MAX_LINKS)
}

fn lock(drafts: &Drafts) -> MutexGuard<'_, Vec<PathBuf>> {
    drafts.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A file's next contents.
struct Draft {
    file: File,
    /// Its name, if it is beside the target.
    name: Option<PathBuf>,
    /// Whether it can take the target's place with nothing else changed.
    can_replace: bool,
    target: PathBuf,
    drafts: Drafts,
}

impl Draft {
    fn new(path: &Path) -> io::Result<Self> {
        let target = links(path).last().unwrap_or_default();
        let last_byte = target.as_os_str().as_encoded_bytes().last();
        if target.is_dir() || last_byte.is_none_or(|&byte| std::path::is_separator(byte.into())) {
            return Err(io::Error::other("that names a folder, not a file"));
        }
        let existing = match OpenOptions::new().write(true).open(&target) {
            Ok(existing) => Some(existing.metadata()?),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            Err(cause) => return Err(cause),
        };
        let drafts = observer::current().drafts();
        let (file, name) = match create_beside(&target, &drafts) {
            Ok((file, name)) => (file, Some(name)),
            Err(_) if existing.is_some() => (tempfile::tempfile()?, None),
            Err(cause) => return Err(cause),
        };
        let can_replace =
            name.is_some() && existing.is_none_or(|existing| imitate(&file, &existing));
        Ok(Self {
            file,
            name,
            can_replace,
            target,
            drafts,
        })
    }

    fn commit(mut self) -> io::Result<()> {
        if let Some(name) = self.name.as_ref().filter(|_| self.can_replace) {
            self.file.sync_all()?;
            match fs::rename(name, &self.target) {
                // A file that is a mount point can only be written.
                Err(_) if self.target.exists() => {}
                outcome => return outcome,
            }
        }
        // A second Ctrl-C waits until the file is whole again.
        let _drafts = lock(&self.drafts);
        let mut target = OpenOptions::new()
            .write(true)
            .truncate(true)
            .open(&self.target)?;
        self.file.rewind()?;
        io::copy(&mut self.file, &mut target)?;
        target.sync_all()
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(name) = &self.name {
            _ = fs::remove_file(name);
            lock(&self.drafts).retain(|other| other != name);
        }
    }
}

fn create_beside(target: &Path, drafts: &Drafts) -> io::Result<(File, PathBuf)> {
    let mut drafts = lock(drafts);
    let draft = tempfile::Builder::new()
        .prefix(".krylos-")
        .make_in(folder_of(target), |name| File::create_new(name))?;
    let (file, name) = draft.keep().map_err(|failure| failure.error)?;
    drafts.push(name.clone());
    Ok((file, name))
}

/// Gives `draft` the owner and the permissions of a file, and says whether it can stand in for it.
fn imitate(draft: &File, existing: &fs::Metadata) -> bool {
    #[cfg(unix)]
    let is_alike = {
        use std::os::unix::fs::{MetadataExt, fchown};
        existing.nlink() == 1 && fchown(draft, Some(existing.uid()), Some(existing.gid())).is_ok()
    };
    #[cfg(not(unix))]
    let is_alike = true;
    draft.set_permissions(existing.permissions()).is_ok() && is_alike
}

fn cannot_write(path: &Path, cause: &io::Error) -> Error {
    let cause = match cause.kind() {
        io::ErrorKind::NotFound => "its folder does not exist".into(),
        _ => describe(cause),
    };
    Error::new(ErrorKind::Io, format_args!("cannot write: {cause}")).at(path.display())
}
