//! Whether SELinux is enforcing its policy.

pub fn is_enforcing() -> bool {
    std::fs::read("/sys/fs/selinux/enforce").is_ok_and(|state| state.starts_with(b"1"))
}
