//! A file's access control list, which can grant or refuse more than its mode shows.

use super::sys::extended_attribute;
use std::path::Path;

/// From linux/posix_acl.h and linux/posix_acl_xattr.h.
const VERSION: [u8; 4] = 2_u32.to_le_bytes();
const USER: u16 = 0x02;
const OWNING_GROUP: u16 = 0x04;
const GROUP: u16 = 0x08;

/// Numbers of users and of groups, each with its permissions. The owning group is among them.
#[derive(Clone, Debug, Default)]
pub struct Acl {
    users: Vec<(u32, u32)>,
    groups: Vec<(u32, u32)>,
}

impl Acl {
    /// `None` if the file has only its mode.
    pub fn of(path: &Path, owning_group: u32) -> Option<Self> {
        let bytes = extended_attribute(path, c"system.posix_acl_access")?;
        let mut acl = Self::default();
        for &[tag, tag_high, permissions, _, id @ ..] in
            bytes.strip_prefix(&VERSION)?.as_chunks::<8>().0
        {
            let (id, permissions) = (u32::from_le_bytes(id), permissions.into());
            match u16::from_le_bytes([tag, tag_high]) {
                USER => acl.users.push((id, permissions)),
                OWNING_GROUP => acl.groups.push((owning_group, permissions)),
                GROUP => acl.groups.push((id, permissions)),
                _ => {}
            }
        }
        Some(acl)
    }

    /// Whether the entries for this user allow it, before the mask. `None` if none is for the user.
    pub fn allows(&self, uid: u32, groups: &[u32], wanted: u32) -> Option<bool> {
        let grants = |&(_, permissions): &(u32, u32)| permissions & wanted == wanted;
        let own = self.users.iter().find(|(id, _)| *id == uid);
        let shared = self.groups.iter().filter(|(id, _)| groups.contains(id));
        own.map(grants).or(shared.map(grants).max())
    }
}
