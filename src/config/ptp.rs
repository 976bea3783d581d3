//! Settings for linuxptp, and for a PTP clock's pin as the pulse source.

use super::choice;
use super::values::{listen_address, span_between, unix_socket_path, whole};
use crate::base::exit::{Code, Failure, Outcome};
use crate::ptp::Profile;
use crate::time::Span;
use std::net::SocketAddr;
use std::path::PathBuf;

const LONGEST_DELAY_WITHOUT_PULSE: Span = Span::from_millis(200);

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "PTP")]
pub struct PtpSettings {
    /// Serve NMEA that names the pulse just past, for ts2phc or gpsd, on this TCP address, such as
    /// 127.0.0.1:10110
    #[arg(long, value_name = "ADDR", value_parser = listen_address)]
    pub nmea_listen: Option<SocketAddr>,
    /// How long after the pulse that NMEA is sent; `gt87 doctor` checks that it suits the card
    /// and the version of ts2phc
    #[arg(long, value_name = "TIME", default_value = "50ms", value_parser = span_between("30ms", "400ms"))]
    pub nmea_delay: Span,
    /// Keep the grandmaster settings of the ptp4l at this socket, such as /var/run/ptp4l
    #[arg(long, value_name = "PATH", value_parser = unix_socket_path)]
    pub ptp4l: Option<PathBuf>,
    /// ptp4l's profile, which decides the clock classes and the default domain
    #[arg(long, value_name = "PROFILE", default_value = "default", value_parser = choice::of::<Profile>())]
    pub ptp_profile: Profile,
    /// ptp4l's domain number [default: 0, or 24 for g8275.1 and 44 for g8275.2]
    #[arg(long, value_name = "NUMBER", value_parser = whole(0..=u8::MAX, ""))]
    pub ptp_domain: Option<u8>,
    /// How long ptp4l announces holdover within specification (class 7) once time is withheld
    #[arg(long, value_name = "TIME", default_value = "1m", value_parser = span_between("0s", "7days"))]
    pub ptp_holdover: Span,
    /// The accuracy to announce while locked, if you have measured it
    /// [default: what the check of `phc` shows, or unknown]
    #[arg(long, value_name = "TIME", value_parser = span_between("25ns", "10s"))]
    pub ptp_accuracy: Option<Span>,
    /// The clock that ptp4l serves, such as /dev/ptp0; it must be on TAI before lock is announced
    #[arg(long, value_name = "PATH")]
    pub phc: Option<PathBuf>,
    /// When `pps` is a PTP clock: the pin that the pulse is wired to
    #[arg(long, value_name = "NUMBER", default_value = "0", value_parser = whole(0..=u16::MAX, ""))]
    pub pps_pin: u16,
    /// When `pps` is a PTP clock: the timestamp channel to use
    #[arg(long, value_name = "NUMBER", default_value = "0", value_parser = whole(0..=u16::MAX, ""))]
    pub pps_channel: u16,
}

impl PtpSettings {
    pub fn domain(&self) -> u8 {
        self.ptp_domain.unwrap_or(self.ptp_profile.usual_domain())
    }

    pub fn check(&self, has_pulses: bool) -> Outcome {
        let is_read_only = |path: &PathBuf| path.ends_with("ptp4lro");
        let problem = if !has_pulses && self.nmea_delay > LONGEST_DELAY_WITHOUT_PULSE {
            "without `pps`, the serial link's delay adds to `nmea-delay` unseen, and ts2phc could \
             take the wrong second. Keep `nmea-delay` to 200ms, or set `pps`"
        } else if self.ptp4l.as_ref().is_some_and(is_read_only) {
            "`ptp4l` names ptp4l's read-only socket, which refuses settings. \
             Name its `uds_address`, such as /var/run/ptp4l"
        } else {
            return Ok(());
        };
        Err(Failure::new(Code::Config, problem))
    }
}
