//! The user that the daemon runs as, and the permissions that it lacks.

use super::acl::Acl;
use super::files::{entries, read_config};
use crate::base::exit::{Code, Failure, Outcome};
use crate::device::describe_access;
use nix::unistd::{Group, User, getgrouplist};
use procfs::process::Process;
use std::ffi::CString;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

pub const READ: u32 = 4;
pub const WRITE: u32 = 2;
pub const SEARCH: u32 = 1;

pub const CAP_DAC_OVERRIDE: u64 = 1 << 1;
pub const CAP_IPC_OWNER: u64 = 1 << 15;
pub const CAP_SYS_TIME: u64 = 1 << 25;

pub const SERVICE_USER: &str = "gt87";
const SERVICE_FILES: &str = "/etc/gt87";

#[derive(Clone, Debug, Default)]
pub struct Account {
    pub name: String,
    pub uid: u32,
    pub groups: Vec<u32>,
    pub capabilities: u64,
}

#[derive(Clone, Debug, Default)]
pub struct Ownership {
    pub uid: u32,
    pub gid: u32,
    pub mode: u32,
    pub group: String,
    /// `owner root:dialout, mode 0660`
    pub description: String,
    /// With one, the mode's group bits are the most that its entries can grant.
    pub acl: Option<Acl>,
}

/// A file and the folders above it, outermost first. It stops short where `doctor` may not look.
#[derive(Clone, Debug, Default)]
pub struct Route {
    pub folders: Vec<(PathBuf, Ownership)>,
    pub file: Option<(PathBuf, Ownership)>,
    pub is_missing: bool,
}

/// A file that an account may not use, or a folder that it may not enter.
pub struct Obstacle<'a> {
    pub account: &'a Account,
    pub path: &'a Path,
    pub ownership: &'a Ownership,
    /// `SEARCH` for a folder.
    pub wanted: u32,
}

impl Account {
    pub fn of_process(pid: u32) -> Option<Self> {
        Self::of(Process::new(pid.cast_signed()))
    }

    fn of(process: procfs::ProcResult<Process>) -> Option<Self> {
        let status = process.ok()?.status().ok()?;
        let user = User::from_uid(status.fuid.into()).ok().flatten();
        Some(Self {
            name: user.map_or_else(|| status.fuid.to_string(), |user| user.name),
            uid: status.fuid,
            groups: [status.fgid].into_iter().chain(status.groups).collect(),
            capabilities: status.capeff,
        })
    }

    fn named(name: &str) -> Option<Self> {
        let user = User::from_name(name).ok()??;
        let mut groups = getgrouplist(&CString::new(name).ok()?, user.gid).ok()?;
        let mut capabilities = if user.uid.is_root() { u64::MAX } else { 0 };
        if name == SERVICE_USER {
            // What gt87.service adds.
            let dialout = Group::from_name("dialout").ok().flatten();
            groups.extend(dialout.map(|group| group.gid));
            capabilities |= CAP_IPC_OWNER;
        }
        let groups = groups.into_iter().map(u32::from).collect();
        Some(Self {
            name: user.name,
            uid: user.uid.into(),
            groups,
            capabilities,
        })
    }

    /// Whom a daemon for this port would run as.
    pub fn expected(user: Option<&str>, device: Option<&Path>) -> Outcome<Self> {
        if let Some(name) = user {
            let unknown =
                format!("there is no user {name:?}. Give --user the name that the daemon runs as");
            return Self::named(name).ok_or_else(|| Failure::new(Code::Usage, unknown));
        }
        let service = device
            .filter(|device| is_a_service_port(device))
            .and_then(|_| Self::named(SERVICE_USER));
        let no_proc = "cannot read /proc, which doctor needs. Mount it";
        let account = service.or_else(|| Self::of(Process::myself()));
        account.ok_or_else(|| Failure::new(Code::OsErr, no_proc))
    }

    pub fn has(&self, capability: u64) -> bool {
        self.capabilities & capability != 0
    }

    /// Capabilities aside.
    pub fn may(&self, wanted: u32, ownership: &Ownership) -> bool {
        let mode_allows = |shift: u32| (ownership.mode >> shift) & wanted == wanted;
        let as_member = match &ownership.acl {
            Some(acl) => acl.allows(self.uid, &self.groups, wanted),
            None => self.groups.contains(&ownership.gid).then_some(true),
        };
        match as_member {
            _ if self.uid == ownership.uid => mode_allows(6),
            Some(is_allowed) => is_allowed && mode_allows(3),
            None => mode_allows(0),
        }
    }

    pub fn obstacle<'a>(&'a self, wanted: u32, route: &'a Route) -> Option<Obstacle<'a>> {
        let folders = route.folders.iter().map(|step| (step, SEARCH));
        let mut steps = folders.chain(route.file.iter().map(|step| (step, wanted)));
        let ((path, ownership), wanted) = steps.find(|((_, ownership), wanted)| {
            !self.has(CAP_DAC_OVERRIDE) && !self.may(*wanted, ownership)
        })?;
        Some(Obstacle {
            account: self,
            path,
            ownership,
            wanted,
        })
    }
}

fn is_a_service_port(device: &Path) -> bool {
    let named_in = |path: &PathBuf| {
        let table: toml::Table = read_config(path).ok()?.parse().ok()?;
        table.get("device")?.as_str().map(PathBuf::from)
    };
    entries(SERVICE_FILES)
        .iter()
        .filter(|path| path.extension() == Some("toml".as_ref()))
        .filter_map(named_in)
        .any(|named| named == device)
}

impl Ownership {
    pub fn new(uid: u32, gid: u32, mode: u32) -> Self {
        let group = Group::from_gid(gid.into()).ok().flatten();
        Self {
            uid,
            gid,
            mode,
            group: group.map_or_else(|| gid.to_string(), |group| group.name),
            description: describe_access(uid, gid, mode),
            acl: None,
        }
    }
}

impl Route {
    pub fn to(path: &Path) -> Self {
        let real = path.canonicalize().unwrap_or_else(|_| path.into());
        let step = |path: &Path| {
            let file = path.metadata().ok()?;
            let mut ownership = Ownership::new(file.uid(), file.gid(), file.mode());
            ownership.acl = Acl::of(path, file.gid());
            if ownership.acl.is_some() {
                ownership.description += ", with an ACL";
            }
            Some((path.to_owned(), ownership))
        };
        // A link's folders have to be passed as well as its target's.
        let above = real.ancestors().skip(1).chain(path.ancestors().skip(1));
        let mut folders: Vec<_> = above.filter_map(step).collect();
        folders.reverse();
        Self {
            folders,
            file: step(path),
            is_missing: path
                .metadata()
                .is_err_and(|error| error.kind() != ErrorKind::PermissionDenied),
        }
    }
}
