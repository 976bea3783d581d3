//! Reads the width of a program's `time_t` from its ELF file. It can block.

use crate::config::Layout;
use elf::ElfStream;
use elf::abi::{EM_386, EM_ARM};
use elf::endian::AnyEndian;
use elf::file::Class;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

const FOLDERS: [&str; 5] = [
    "/usr/local/sbin",
    "/usr/local/bin",
    "/usr/sbin",
    "/usr/bin",
    "/sbin",
];
const NTPD_RS: &str = "ntp-daemon";
const TIME_DAEMONS: [&str; 3] = ["chronyd", "ntpd", NTPD_RS];
/// The calls that read the clock, as glibc and musl name them for each width.
const TIME32_CALLS: [&str; 3] = ["clock_gettime", "gettimeofday", "time"];
const TIME64_CALLS: [&str; 4] = [
    "__clock_gettime64",
    "__gettimeofday64",
    "__gettimeofday_time64",
    "__time64",
];
const ELF64_MAGIC: [u8; 5] = *b"\x7fELF\x02";
const MOST_MAPS_BYTES: u64 = 1 << 20;

/// A consumer's program file, and the layout that it takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    pub path: PathBuf,
    pub layout: Layout,
}

impl Program {
    /// The packaged service sees no other user's process, so this is all that it has to go by.
    pub fn installed(name: &str) -> Option<Self> {
        let mut paths = FOLDERS.iter().map(|folder| Path::new(folder).join(name));
        let path = paths.find(|path| path.is_file())?;
        Self::read(&path, &path)
    }

    /// `None` if we may not look at the process.
    pub fn of_process(pid: u32) -> Option<Self> {
        let exe = PathBuf::from(format!("/proc/{pid}/exe"));
        let path = fs::read_link(&exe).ok()?;
        // A daemon that an emulator or the dynamic loader started is only a file that they mapped.
        match mapped_time_daemon(pid).filter(|mapped| *mapped != path) {
            Some(mapped) => {
                let in_its_root = format!("/proc/{pid}/root{}", mapped.display());
                Self::read(&mapped, in_its_root.as_ref())
            }
            None => Self::read(&path, &exe),
        }
    }

    fn read(path: &Path, file: &Path) -> Option<Self> {
        // ntpd-rs has one layout, whatever it was built for. An upgrade adds " (deleted)" to its name.
        let is_ntpd_rs = path.file_name()?.to_string_lossy().starts_with(NTPD_RS);
        let layout = match is_ntpd_rs {
            true => Layout::Time64,
            false => layout_of(file)?,
        };
        let path = path.into();
        Some(Self { path, layout })
    }
}

/// For a socket whose owner cannot be seen.
pub fn installed_for_socket(socket: &Path) -> Layout {
    let is_for_ntpd_rs = socket.to_string_lossy().contains("ntpd-rs");
    let program = Program::installed(if is_for_ntpd_rs { NTPD_RS } else { "chronyd" });
    program.map(|program| program.layout).unwrap_or_default()
}

/// For a segment that its reader has not made yet.
pub fn installed_for_segment() -> Layout {
    let program = Program::installed("ntpd").or_else(|| Program::installed("chronyd"));
    program.map(|program| program.layout).unwrap_or_default()
}

fn mapped_time_daemon(pid: u32) -> Option<PathBuf> {
    let mut maps = Vec::new();
    let file = File::open(format!("/proc/{pid}/maps")).ok()?;
    file.take(MOST_MAPS_BYTES).read_to_end(&mut maps).ok()?;
    let maps = String::from_utf8_lossy(&maps);
    let mut paths = (maps.lines()).filter_map(|line| Some(Path::new(&line[line.find('/')?..])));
    let found = paths.find(|path| TIME_DAEMONS.iter().any(|name| path.ends_with(name)));
    found.map(PathBuf::from)
}

/// `None` if the file does not tell, as a script or a static 32-bit program does not.
fn layout_of(path: &Path) -> Option<Layout> {
    // Opening a FIFO would wait for a writer.
    let mut file = path.is_file().then(|| File::open(path))?.ok()?;
    let mut magic = [0; ELF64_MAGIC.len()];
    file.read_exact(&mut magic).ok()?;
    if magic == ELF64_MAGIC {
        return Some(Layout::Time64);
    }
    let mut elf = ElfStream::<AnyEndian, _>::open_stream(file).ok()?;
    // Younger 32-bit architectures have had a 64-bit time_t under the plain names from the start.
    if elf.ehdr.class != Class::ELF32 || ![EM_ARM, EM_386].contains(&elf.ehdr.e_machine) {
        return None;
    }
    let (symbols, names) = elf.dynamic_symbol_table().ok()??;
    let imports_one_of = |calls: &[&str]| {
        let imports = symbols.iter().filter(|symbol| symbol.is_undefined());
        let mut imports = imports.filter_map(|symbol| names.get(symbol.st_name as usize).ok());
        imports.any(|name| calls.contains(&name))
    };
    match imports_one_of(&TIME64_CALLS) {
        true => Some(Layout::Time64),
        false => imports_one_of(&TIME32_CALLS).then_some(Layout::Time32),
    }
}
