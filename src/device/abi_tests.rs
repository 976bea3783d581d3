//! Has a C compiler compare our ioctl numbers and structures with the kernel's headers, for the
//! architecture that this test was built for.
#![allow(unsafe_code)]

use super::phc::ioctl as ptp;
use super::pps_arm32::Fetch;
use super::{kernel_pps, pps_arm32, tty};
use libc::{ptp_clock_caps, ptp_clock_time, ptp_extts_request, ptp_pin_desc, ptp_sys_offset};
use libc::{ptp_sys_offset_extended, ptp_sys_offset_precise, shmid_ds, termios2, timex};
use nix::errno::Errno;
use pps_time::pps::{self, pps_fdata, pps_kinfo, pps_kparams, pps_ktime};
use std::cell::Cell;
use std::fmt::Display;
use std::fs::File;
use std::mem::offset_of;
use std::process::Command;

const HEADERS: &str = "stddef asm/ioctls asm/termbits asm/unistd linux/pps linux/ptp_clock \
    linux/shm linux/timex linux/tty";
const COMPILER: &str = if cfg!(target_arch = "arm") {
    "arm-linux-gnueabihf-gcc"
} else if cfg!(target_arch = "aarch64") {
    "aarch64-linux-gnu-gcc"
} else {
    "cc"
};

thread_local! {
    /// The requests so far, while this thread is being watched.
    static REQUESTS: Cell<Option<&'static mut Vec<u32>>> = const { Cell::new(None) };
}

/// Stands in for the C library's in the whole test program, since `pps-time` keeps its numbers private.
#[unsafe(no_mangle)]
extern "C" fn ioctl(fd: libc::c_int, request: libc::Ioctl, data: usize) -> libc::c_int {
    let Some(requests) = REQUESTS.take() else {
        // SAFETY: this is the call that the caller vouched for.
        return unsafe { libc::syscall(libc::SYS_ioctl, fd, request, data) } as _;
    };
    requests.push(request as _);
    REQUESTS.set(Some(requests));
    Errno::ENOTTY.set();
    -1
}

/// C source that compiles only if every claim holds.
#[derive(Default)]
struct Claims(String);

impl Claims {
    fn equal(&mut self, expression: &str, ours: impl Display) {
        self.0 += &format!(
            "_Static_assert(({expression}) == {ours}ULL, \"{expression} is not {ours}\");\n"
        );
    }

    /// `call` makes exactly these requests, if each is refused.
    fn requests<T>(&mut self, names: &[&str], call: impl FnOnce() -> T) {
        REQUESTS.set(Some(Box::leak(Box::default())));
        drop(call());
        let made = REQUESTS.take().unwrap();
        assert_eq!(made.len(), names.len(), "{names:?}");
        for (name, number) in names.iter().zip(made) {
            self.equal(name, number);
        }
    }

    /// Returns the compiler's complaints.
    fn compile(&self) -> Result<(), String> {
        let includes = HEADERS.split(' ');
        let includes = includes.map(|name| format!("#include <{name}.h>\n"));
        let source = tempfile::NamedTempFile::with_suffix(".c").unwrap();
        std::fs::write(&source, includes.collect::<String>() + &self.0).unwrap();
        let mut compiler = Command::new(COMPILER);
        let output = compiler.arg("-fsyntax-only").arg(source.path()).output();
        let output = output.unwrap_or_else(|error| panic!("cannot run {COMPILER}: {error}"));
        let complaints = String::from_utf8_lossy(&output.stderr).into_owned();
        output.status.success().then_some(()).ok_or(complaints)
    }
}

fn size_of_field<S, F>(_: fn(&S) -> &F) -> usize {
    size_of::<F>()
}

/// The size of a structure, and the place and size of each field that we use.
macro_rules! structure {
    ($claims:ident, $rust:ident: $($field:ident),*) => {
        structure!($claims, $rust as $rust: $($field),*)
    };
    ($claims:ident, $rust:ident as $c:ident: $($field:ident),*) => {
        let name = concat!("struct ", stringify!($c));
        $claims.equal(&format!("sizeof({name})"), size_of::<$rust>());
        $(
            let field = stringify!($field);
            $claims.equal(&format!("offsetof({name}, {field})"), offset_of!($rust, $field));
            let size = size_of_field(|whole: &$rust| &whole.$field);
            $claims.equal(&format!("sizeof((({name} *)0)->{field})"), size);
        )*
    };
}

macro_rules! constants {
    ($claims:ident, $module:ident: $($name:ident),*) => {
        $($claims.equal(stringify!($name), $module::$name);)*
    };
}

macro_rules! pps_requests {
    ($claims:ident, $device:ty) => {
        let device = <$device>::new("/dev/null".into()).unwrap();
        $claims.requests(&["PPS_GETCAP"], || device.get_cap());
        $claims.requests(&["PPS_GETPARAMS"], || device.get_params());
        $claims.requests(&["PPS_SETPARAMS"], || {
            device.set_params(&mut pps_kparams::default())
        });
        $claims.requests(&["PPS_FETCH"], || device.fetch_timeout(0, 0));
    };
}

fn pps_claims(claims: &mut Claims) {
    pps_requests!(claims, kernel_pps::PpsDevice);
    pps_requests!(claims, pps_arm32::PpsDevice);
    constants!(claims, pps: PPS_CAPTUREASSERT, PPS_CAPTURECLEAR);
    structure!(claims, pps_ktime: sec, nsec, flags);
    structure!(claims, pps_kinfo: assert_sequence, clear_sequence, assert_tu, clear_tu, current_mode);
    structure!(claims, pps_kparams: api_version, mode, assert_off_tu, clear_off_tu);
    structure!(claims, pps_fdata: info, timeout);
    structure!(claims, Fetch as pps_fdata: timeout);
    let (sequences, stamps) = (offset_of!(Fetch, sequences), offset_of!(Fetch, stamps));
    for (place, ours) in [
        ("pps_fdata, info.assert_sequence", sequences),
        ("pps_fdata, info.clear_sequence", sequences + 4),
        ("pps_fdata, info.assert_tu", stamps),
        ("pps_fdata, info.clear_tu", stamps + size_of::<pps_ktime>()),
        ("pps_fdata, info.current_mode", offset_of!(Fetch, mode)),
        ("pps_fdata_compat, timeout", offset_of!(Fetch, padding)),
    ] {
        claims.equal(&format!("offsetof(struct {place})"), ours);
    }
}

fn ptp_claims(claims: &mut Claims) {
    let file = &File::open("/dev/null").unwrap();
    claims.requests(&["PTP_CLOCK_GETCAPS"], || ptp::capabilities(file));
    claims.requests(&["PTP_PIN_SETFUNC"], || ptp::route_pin(file, 0, 0));
    let both = ["PTP_EXTTS_REQUEST2", "PTP_EXTTS_REQUEST"];
    claims.requests(&both, || ptp::stamp_edges(file, 0, 0));
    claims.requests(&["PTP_SYS_OFFSET_PRECISE"], || ptp::read_precisely(file));
    claims.requests(&["PTP_SYS_OFFSET_EXTENDED"], || ptp::read_in_driver(file));
    claims.requests(&["PTP_SYS_OFFSET"], || ptp::read_by_turns(file));
    constants!(claims, libc: PTP_PF_EXTTS);
    claims.equal("PTP_ENABLE_FEATURE", ptp::ENABLE);
    claims.equal("PTP_RISING_EDGE", ptp::RISING_EDGE);
    claims.equal("PTP_FALLING_EDGE", ptp::FALLING_EDGE);
    structure!(claims, ptp_clock_time: sec, nsec);
    structure!(claims, ptp_clock_caps: n_ext_ts, n_pins);
    structure!(claims, ptp_pin_desc: index, func, chan);
    structure!(claims, ptp_extts_request: index, flags);
    structure!(claims, ptp_sys_offset: n_samples, ts);
    structure!(claims, ptp_sys_offset_extended: n_samples, ts);
    structure!(claims, ptp_sys_offset_precise: device, sys_realtime);
    claims.equal("sizeof(struct ptp_extts_event)", ptp::EVENT_SIZE);
    claims.equal("offsetof(struct ptp_extts_event, t.sec)", 0);
    claims.equal("offsetof(struct ptp_extts_event, t.nsec)", ptp::EVENT_NANOS);
    claims.equal(
        "offsetof(struct ptp_extts_event, index)",
        ptp::EVENT_CHANNEL,
    );
}

/// Ours, and those that `serialport` takes from `libc` for us.
fn tty_claims(claims: &mut Claims) {
    constants!(claims, libc: TIOCGETD, TIOCSETD, TIOCGEXCL, TIOCEXCL, TIOCNXCL, TCGETS2, TCSETS2);
    constants!(claims, libc: TIOCMBIS, TIOCMBIC, FIONREAD, TIOCOUTQ);
    constants!(claims, tty: N_PPS);
    structure!(claims, termios2: c_cflag, c_ispeed, c_ospeed);
}

#[test]
#[ignore = "needs tests/run: a C compiler and the kernel's headers"]
fn the_kernels_headers_agree() {
    let mut claims = Claims::default();
    claims.equal("sizeof(void *)", size_of::<usize>());
    pps_claims(&mut claims);
    ptp_claims(&mut claims);
    tty_claims(&mut claims);
    claims.equal("__NR_adjtimex", libc::SYS_adjtimex);
    constants!(claims, libc: STA_UNSYNC);
    structure!(claims, timex: modes, status);
    structure!(claims, shmid_ds as shmid64_ds: shm_perm, shm_segsz);
    claims.compile().unwrap_or_else(|errors| panic!("{errors}"));

    claims.equal("PPS_FETCH", 0);
    assert!(claims.compile().unwrap_err().contains("PPS_FETCH is not 0"));
}

#[test]
#[cfg(target_endian = "little")]
fn a_32_bit_fetch_has_a_timeout_wherever_the_kernel_looks() {
    for (asked, nanos, seconds_if_early) in [
        ((0, 0), 0, 0),
        ((0, 250_000_001), 250_000_000, 1),
        ((1, 100_000_000), 1_100_000_000, 2),
        ((i64::MAX, 0), 2_000_000_000, 2),
    ] {
        // SAFETY: it is integers with no gap between them.
        let bytes: [u8; 64] = unsafe { std::mem::transmute(Fetch::waiting(asked.0, asked.1)) };
        let timeout_at = |at: usize| {
            let word = |at: usize| i32::from_le_bytes(*bytes[at..].first_chunk().unwrap());
            let seconds = i64::from_le_bytes(*bytes[at..].first_chunk().unwrap());
            (seconds, word(at + 8), word(at + 12) & 1)
        };
        assert_eq!(timeout_at(48), (0, nanos, 0));
        assert_eq!(timeout_at(44), (seconds_if_early, 0, 0));
    }
}
