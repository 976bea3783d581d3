//! Reads and replaces configuration files, keeping their owner, their mode and links to them.

use crate::base::exit::{Code, Failure, Outcome};
use crate::setup::plan::{Contents, FileChange};
use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

/// The record holds a few files of up to 1 MiB, twice each.
const SIZE_LIMIT: u64 = 32 << 20;
pub const PUBLIC: u32 = 0o644;
/// A time daemon's file may hold a secret, and so may its copy.
pub const PRIVATE: u32 = 0o600;

/// `None` if there is no such file.
pub fn read(path: &Path) -> Outcome<Option<Contents>> {
    let bytes = path.metadata().and_then(|file| match file.len() {
        _ if !file.is_file() => Err(io::Error::other("it is not a regular file")),
        ..=SIZE_LIMIT => fs::read(path),
        _ => Err(io::Error::other("it is far too large")),
    });
    match bytes {
        Ok(bytes) => Ok(Some(bytes.into())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(failure("read", path, &error)),
    }
}

/// The folders above a file that would have to be made, outermost first.
pub fn missing_folders(file: &Path) -> Vec<PathBuf> {
    let missing = file.ancestors().skip(1).take_while(|it| !it.exists());
    let mut folders: Vec<_> = missing.map(PathBuf::from).collect();
    folders.reverse();
    folders
}

/// Open to the daemons whatever the umask.
pub fn make_folder(path: &Path) -> Outcome {
    fs::create_dir(path)
        .and_then(|()| fs::set_permissions(path, Permissions::from_mode(0o755)))
        .map_err(|error| failure("create", path, &error))
}

/// Refuses if the file is no longer what the plan was made from.
pub fn change(change: &FileChange, mode_if_new: u32) -> Outcome {
    if read(&change.path)? != change.before {
        let path = change.path.display();
        let message = format!("{path} was changed while setup ran. Run setup again");
        return Err(Failure::new(Code::TempFail, message));
    }
    put(&change.path, change.after.as_ref(), mode_if_new)
}

/// `None` removes the file.
pub fn put(path: &Path, contents: Option<&Contents>, mode_if_new: u32) -> Outcome {
    let real = target_of(path);
    match contents {
        Some(contents) => replace(&real, contents.bytes(), mode_if_new)
            .map_err(|error| failure("write", path, &error)),
        None => fs::remove_file(real).map_err(|error| failure("remove", path, &error)),
    }
}

/// Follows links, even to a file that does not exist.
fn target_of(path: &Path) -> PathBuf {
    const MOST_LINKS: usize = 40;
    let next = |link: &PathBuf| Some(link.parent()?.join(link.read_link().ok()?));
    let chain = std::iter::successors(Some(path.into()), next);
    chain.take(MOST_LINKS).last().unwrap_or_default()
}

/// After a crash the file is the old one or the new one.
fn replace(path: &Path, bytes: &[u8], mode_if_new: u32) -> io::Result<()> {
    let folder = path.parent().unwrap_or(path);
    let made = tempfile::Builder::new()
        .prefix(".gt87-")
        .tempfile_in(folder);
    // Its text would name the temporary file.
    let mut new = made.map_err(|error| error.kind())?;
    new.as_file_mut().write_all(bytes)?;
    let old = path.metadata().ok();
    if let Some(old) = &old {
        fchown(new.as_file(), Some(old.uid()), Some(old.gid()))?;
    }
    let mode = old.map_or(mode_if_new, |old| old.mode());
    new.as_file()
        .set_permissions(Permissions::from_mode(mode))?;
    new.as_file().sync_all()?;
    match new.persist(path) {
        // A file that is mounted by itself, as in a container, cannot be renamed over.
        Err(refused) if refused.error.kind() == ErrorKind::ResourceBusy => fs::write(path, bytes),
        Err(refused) => Err(refused.error),
        Ok(_) => {
            // The file is in place, whether or not its folder can be flushed.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
            Ok(())
        }
    }
}

fn failure(verb: &str, path: &Path, error: &io::Error) -> Failure {
    let is_root = nix::unistd::geteuid().is_root();
    let (code, remedy) = match error.kind() {
        ErrorKind::PermissionDenied if !is_root => (Code::NoPerm, "Run setup with sudo"),
        _ if verb == "read" => (Code::Config, "Mend or remove it"),
        ErrorKind::StorageFull => (Code::CantCreate, "Make room on that disk"),
        ErrorKind::ReadOnlyFilesystem => (Code::CantCreate, "Mount it for writing"),
        _ => (Code::CantCreate, "Check that file and its folder"),
    };
    let message = format!("cannot {verb} {}: {error}. {remedy}", path.display());
    Failure::new(code, message)
}
