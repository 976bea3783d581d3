//! Asks a gpsd on this host what it reads, as any client may.

use crate::base::lines::Lines;
use serde::Deserialize;
use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// It may have to open the port first, and find its speed.
const PATIENCE: Duration = Duration::from_secs(8);
/// That many sentences span a whole burst.
const ENOUGH_SENTENCES: usize = 80;
const LONGEST_ANSWER: u64 = 1 << 20;

#[derive(Clone, Debug, Deserialize)]
pub struct Device {
    pub path: PathBuf,
    pub bps: Option<u32>,
    driver: Option<String>,
}

impl Device {
    pub fn is_pulse(&self) -> bool {
        self.driver.as_deref() == Some("PPS") || self.path.to_string_lossy().starts_with("/dev/pps")
    }
}

pub fn devices(address: SocketAddr) -> Vec<Device> {
    #[derive(Deserialize)]
    struct Devices {
        devices: Vec<Device>,
    }
    let found = ask(address, "?DEVICES;", |line| {
        serde_json::from_str::<Devices>(line).ok()
    });
    found.ok().flatten().map_or_else(Vec::new, |it| it.devices)
}

/// Whether Furuno's own sentences come from that device.
pub fn hears_furuno(address: SocketAddr, device: &Device) -> bool {
    let watch =
        serde_json::json!({ "enable": true, "raw": 1, "device": device.path.to_string_lossy() });
    let mut sentences = 0;
    let heard = ask(address, &format!("?WATCH={watch};"), |line| {
        sentences += 1;
        let is_furuno = line.starts_with("$PERD");
        (is_furuno || sentences > ENOUGH_SENTENCES).then_some(is_furuno)
    });
    matches!(heard, Ok(Some(true)))
}

fn ask<T>(
    mut address: SocketAddr,
    request: &str,
    mut find: impl FnMut(&str) -> Option<T>,
) -> io::Result<Option<T>> {
    if address.ip().is_unspecified() {
        address.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let (mut stream, began) = (
        TcpStream::connect_timeout(&address, PATIENCE)?,
        Instant::now(),
    );
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(format!("{request}\n").as_bytes())?;
    let mut lines = Lines::new(stream.take(LONGEST_ANSWER));
    while let Some(line) = lines.next()?.filter(|_| began.elapsed() < PATIENCE) {
        if let Some(found) = find(&line) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}
