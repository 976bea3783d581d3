//! Taking over from a gpsd that has the receiver: its port, its SHM units and its clients' address.

use super::apply::{call, files};
use super::dialogue::Dialogue;
use super::find::{Consumer, Systemd};
use super::keys::Keys;
use super::options::Flavour;
use super::plan::{Plan, UnitState};
use crate::base::exit::{Code, Failure, Outcome};
use crate::doctor::LEFTOVER_OFFSET;
use crate::probe::gpsd::{self, Device};
use crate::probe::time_daemon::{Config, Input, Refclock};
use crate::probe::{listeners, port, process};
use std::convert::Infallible;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

/// The socket first, or a client would start the service again.
const UNITS: [&str; 2] = ["gpsd.socket", "gpsd.service"];
const USUAL_PORT: u16 = 2947;
/// gpsd writes serial time to the first, and the pulse to one of the others.
const SERIAL_UNIT: u8 = 0;
const PULSE_UNITS: [u8; 3] = [1, 2, 3];
const REMARK: &str = "# Off since `gt87 setup` took over from gpsd: ";

#[derive(Clone)]
pub struct Takeover {
    address: SocketAddr,
    receiver: Device,
    pulse: Option<Device>,
    /// Empty if no service is to be touched.
    units: Vec<UnitState>,
    /// The file and the line of each reference clock that made sense only with gpsd.
    outdated: Vec<String>,
}

impl Takeover {
    /// `None` unless gpsd reads a Furuno receiver and no other. It fails if the operator declines.
    pub fn offer(
        keys: &Keys,
        systemd: Option<&Systemd>,
        dialogue: &mut Dialogue,
    ) -> Outcome<Option<Self>> {
        let units: Vec<_> = systemd
            .iter()
            .flat_map(|it| UNITS.map(|unit| it.state(unit)))
            .collect();
        let Some(address) = clients_address(&units) else {
            return Ok(None);
        };
        let named = keys
            .settings()?
            .line
            .device
            .filter(|_| keys.is_flag("device"));
        let is_wanted = |device: &Device| {
            let node = device.path.metadata();
            node.is_ok_and(|node| {
                named
                    .as_ref()
                    .is_none_or(|named| port::is_same(named, &node))
            })
        };
        let mut receivers = gpsd::devices(address)
            .into_iter()
            .filter(|it| !it.is_pulse());
        let Some(found) = receivers.find(|it| is_wanted(it) && gpsd::hears_furuno(address, it))
        else {
            return Ok(None);
        };
        // Only now has it found the speed.
        let (pulses, mut others): (Vec<_>, Vec<_>) = gpsd::devices(address)
            .into_iter()
            .partition(Device::is_pulse);
        let receiver = others
            .extract_if(.., |it| it.path == found.path)
            .next()
            .unwrap_or_else(|| found.clone());
        let port = receiver.path.display();
        if let Some(other) = others.first() {
            let message = format!(
                "gpsd has the receiver on {port}, but it reads {} too, so it must not be stopped. Take {port} out of DEVICES in /etc/default/gpsd, and restart gpsd",
                other.path.display()
            );
            return Err(Failure::new(Code::Unavailable, message));
        }
        dialogue.found(
            "gpsd",
            &format!("has a Furuno receiver on {port}, and serves clients on {address}"),
        );
        if dialogue.can_ask {
            dialogue.progress(
                "gt87 can take over its port, its SHM units and its clients. Unless this is a dry run, gpsd has to stop\n\
                 while the receiver is measured. It is started again if anything fails, or if you decline the plan.",
            );
        }
        dialogue.consent("Take over from gpsd?", false)?;
        Ok(Some(Self {
            address,
            receiver,
            pulse: pulses.into_iter().next(),
            units,
            outdated: Vec::new(),
        }))
    }

    /// Sets the keys, and makes `consumer` as it will be once its outdated lines are comments.
    pub fn adopt(&mut self, keys: &mut Keys, consumer: Option<&mut Consumer>) -> Outcome {
        keys.set("gpsd-listen", self.address.to_string());
        keys.set("device", &self.receiver.path);
        self.receiver
            .bps
            .inspect(|baud| keys.set("baud", baud.to_string()));
        let Some(Consumer { flavour, daemon }) = consumer else {
            return Ok(());
        };
        let config = &mut daemon.config;
        let is_read = |config: &Config, unit| {
            config
                .refclocks
                .iter()
                .any(|it| it.input == Input::Shm(unit))
        };
        let pulse_unit = PULSE_UNITS.into_iter().find(|&unit| is_read(config, unit));
        let is_outdated = |it: &mut Refclock| match it.input {
            Input::Sock(ref path) => self.is_gpsds_socket(path),
            Input::Shm(SERIAL_UNIT) => it.offset.abs() >= LEFTOVER_OFFSET,
            Input::Shm(unit) => {
                Some(unit) == pulse_unit && (it.noselect || it.offset.abs() >= LEFTOVER_OFFSET)
            }
        };
        let outdated: Vec<_> = config
            .refclocks
            .extract_if(.., is_outdated)
            .map(|it| it.origin)
            .collect();
        // Classic ntpd spreads a clock over two lines.
        if let Some(origin) = outdated.first().filter(|_| *flavour == Flavour::Ntpd) {
            let message = format!(
                "ntpd has a correction or `noselect` for gpsd's samples ({origin}). Remove that, which gt87 does not need"
            );
            return Err(Failure::new(Code::Config, message));
        }
        for (key, unit) in [("shm-serial", Some(SERIAL_UNIT)), ("shm", pulse_unit)] {
            if let Some(unit) = unit.filter(|&unit| is_read(config, unit)) {
                keys.set(key, unit.to_string());
            }
        }
        self.outdated = [outdated, std::mem::take(&mut config.locked_pulses)].concat();
        Ok(())
    }

    /// gpsd names them after its devices, as in chrony.ttyS0.sock and chrony.clk.ttyS0.sock.
    fn is_gpsds_socket(&self, path: &std::path::Path) -> bool {
        let devices = [&self.receiver].into_iter().chain(&self.pulse);
        let mut names = devices.filter_map(|device| device.path.file_name()?.to_str());
        names.any(|name| path.to_string_lossy().ends_with(&format!(".{name}.sock")))
    }

    pub fn can_stop_gpsd(&self) -> bool {
        !self.units.is_empty()
    }

    /// For a run that leaves gpsd the port, and so cannot measure.
    pub fn take_gpsds_word(&self, keys: &mut Keys, dialogue: &mut Dialogue) {
        let pulse = self
            .pulse
            .as_ref()
            .map_or(PathBuf::from("dcd"), |it| it.path.clone());
        keys.set("pps", pulse);
        dialogue.warn("gpsd keeps the port for now, so the pulse is the one that gpsd uses, and has not been checked".into());
        if !self.can_stop_gpsd() {
            dialogue.warn("stop gpsd for good before you start gt87, as with `systemctl mask --now gpsd.socket gpsd`".into());
        }
    }

    pub fn stop_gpsd(&self, dialogue: &Dialogue) -> Outcome {
        self.call_for_active_units("stop", dialogue)?;
        match process::local(&process::list(), "gpsd").next() {
            None => Ok(()),
            Some(gpsd) => {
                let message = format!(
                    "gpsd (pid {}) is not run by gpsd.service, so setup cannot stop it. Stop it yourself, and run setup again",
                    gpsd.pid
                );
                Err(Failure::new(Code::Unavailable, message))
            }
        }
    }

    pub fn start_gpsd_again(&self, dialogue: &Dialogue) -> Outcome {
        self.call_for_active_units("start", dialogue)
    }

    fn call_for_active_units(&self, verb: &str, dialogue: &Dialogue) -> Outcome {
        self.units
            .iter()
            .filter(|it| it.is_active)
            .try_for_each(|unit| {
                dialogue.progress(&format!("Running systemctl {verb} {} ...", unit.name));
                call(&["systemctl".into(), verb.into(), unit.name.clone()])
            })
    }

    /// Returns whether a file of the time daemon changes.
    pub fn add_to(&self, plan: &mut Plan) -> Outcome<bool> {
        for name in self
            .units
            .iter()
            .filter(|it| it.is_active)
            .map(|it| it.name.as_str())
        {
            plan.call(&["systemctl", "stop", name], &["systemctl", "start", name]);
        }
        // Masked, since udev starts it for some adapters even while it is disabled.
        for name in self.units.iter().map(|it| it.name.as_str()) {
            plan.call(&["systemctl", "mask", name], &["systemctl", "unmask", name]);
        }
        for (path, line) in self.outdated.iter().filter_map(|it| it.rsplit_once(':')) {
            let before = plan
                .planned(path.as_ref())
                .map_or_else(|| files::read(path.as_ref()), Ok)?;
            let Ok(after) = before
                .clone()
                .unwrap_or_default()
                .edited::<Infallible>(|text| {
                    let lines = (1..).zip(text.split_inclusive('\n'));
                    let mark = |number| {
                        if line.parse() == Ok(number) {
                            REMARK
                        } else {
                            ""
                        }
                    };
                    Ok(lines
                        .flat_map(|(number, text): (usize, _)| [mark(number), text])
                        .collect())
                });
            plan.write(path.into(), before, after);
        }
        Ok(!self.outdated.is_empty())
    }
}

/// Where gpsd serves, or where systemd waits to start it. Of several, the one that most clients reach.
fn clients_address(units: &[UnitState]) -> Option<SocketAddr> {
    let gpsds: Vec<_> = process::local(&process::list(), "gpsd").cloned().collect();
    let awaits_client = units.first().is_some_and(|socket| socket.is_active);
    let mut listeners = listeners::list(&gpsds);
    listeners
        .retain(|it| !it.holders.is_empty() || awaits_client && it.address.port() == USUAL_PORT);
    let addresses = listeners.into_iter().map(|it| it.address);
    addresses.max_by_key(|it| (it.is_ipv4(), it.ip() != Ipv4Addr::LOCALHOST))
}
