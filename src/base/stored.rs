//! Small files that outlive the process: versioned JSON, replaced atomically.

use super::disk;
use super::text::{printable, read_small};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::{self, File, Permissions};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const SIZE_LIMIT: u64 = 64 << 10;

/// The contents of one file in the state directory.
pub trait Stored: Serialize + DeserializeOwned {
    const FILE_NAME: &str;
    const VERSION: u32;

    /// Refuses contents that parse but cannot be true.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u32,
    #[serde(flatten)]
    contents: T,
}

#[derive(Clone, Debug)]
pub struct StateDir(pub PathBuf);

impl StateDir {
    pub fn path_of<T: Stored>(&self) -> PathBuf {
        self.0.join(T::FILE_NAME)
    }

    /// `Ok(None)` if there is no such file. A damaged one is an error, and is left where it is.
    pub fn load<T: Stored>(&self) -> Result<Option<T>, String> {
        let path = self.path_of::<T>();
        let problem = match read_small(&path, SIZE_LIMIT).map(|text| parse(&text)) {
            Ok(Ok(contents)) => return Ok(Some(contents)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            Ok(Err(problem)) => printable(&problem).into_owned(),
            Err(error) => error.to_string(),
        };
        let path = path.display();
        Err(format!("{path} is not used: {problem}. Mend or remove it"))
    }

    /// After a crash the file is the old one or the new one. A damaged one is kept beside it.
    pub fn store<T: Stored>(&self, contents: &T) -> Result<(), String> {
        let path = self.path_of::<T>();
        let write = || {
            fs::create_dir_all(&self.0)?;
            let mut file = tempfile::Builder::new()
                .prefix(".new-")
                .tempfile_in(&self.0)?;
            let version = T::VERSION;
            let text = serde_json::to_string_pretty(&Versioned { version, contents })?;
            writeln!(file.as_file_mut(), "{text}")?;
            // The daemon must be able to read what root stored.
            file.as_file()
                .set_permissions(Permissions::from_mode(0o644))?;
            file.as_file().sync_all()?;
            if self.load::<T>().is_err() {
                fs::rename(&path, unused_backup_name(&path))?;
            }
            file.persist(&path)?;
            File::open(&self.0)?.sync_all()
        };
        write().map_err(|error: io::Error| {
            let remedy = "Set `state-dir` to a directory that this user may write";
            format!(
                "cannot write {}: {}",
                path.display(),
                disk::explain(&error, remedy)
            )
        })
    }
}

pub fn parse<T: Stored>(text: &str) -> Result<T, String> {
    #[derive(Deserialize)]
    struct Header {
        /// What `gt87 survey --json` prints has none, and is a position of version 1.
        version: Option<u32>,
    }
    let damaged = |error| format!("it is damaged ({error})");
    let Header { version } = serde_json::from_str(text).map_err(damaged)?;
    let version = version.unwrap_or(1);
    if version != T::VERSION {
        return Err(format!(
            "it has format version {version}, and this gt87 reads version {}",
            T::VERSION
        ));
    }
    let contents: T = serde_json::from_str(text).map_err(damaged)?;
    contents.check().map(|()| contents)
}

fn unused_backup_name(path: &Path) -> PathBuf {
    let mut names = (1..u16::MAX).map(|number| path.with_extension(format!("damaged-{number}")));
    names
        .find(|name| !name.exists())
        .unwrap_or_else(|| path.with_extension("damaged"))
}

/// Evidence of the era, for when the receiver's date rolls over.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct LastServed {
    pub unix: i64,
}

impl Stored for LastServed {
    const FILE_NAME: &str = "last-served.json";
    const VERSION: u32 = 1;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_opens_however_it_was_saved() {
        let dir = tempfile::tempdir().unwrap();
        let state = StateDir(dir.path().into());
        assert_eq!(state.load::<LastServed>(), Ok(None));
        fs::write(
            state.path_of::<LastServed>(),
            "\u{feff}{\r\n\"version\": 1, \"unix\": 1811808000}\r\n",
        )
        .unwrap();
        assert_eq!(
            state.load(),
            Ok(Some(LastServed {
                unix: 1_811_808_000
            }))
        );
    }

    #[test]
    fn a_damaged_or_newer_file_is_reported_and_kept() {
        let dir = tempfile::tempdir().unwrap();
        let state = StateDir(dir.path().into());
        for (number, (text, cause)) in (1..).zip([
            ("{\"version\": 1, \"un", "damaged"),
            ("{\"version\": 2}", "version 2"),
        ]) {
            fs::write(state.path_of::<LastServed>(), text).unwrap();
            assert!(state.load::<LastServed>().unwrap_err().contains(cause));
            state.store(&LastServed { unix: 7 }).unwrap();
            assert_eq!(state.load(), Ok(Some(LastServed { unix: 7 })));
            assert_eq!(
                fs::read_to_string(dir.path().join(format!("last-served.damaged-{number}")))
                    .unwrap(),
                text
            );
        }
    }
}
