//! The pulses of `gt87 simulate`: lines such as `assert 1811808000.000000123` on a pty.

use super::PulseSource;
use super::serial::Port;
use crate::engine::Edge;
use crate::time::Stamp;
use std::io;
use std::path::Path;
use std::time::{Duration, Instant};

const LONGEST_LINE: usize = 64;

pub struct SimulatedPps {
    port: Port,
    line: Vec<u8>,
}

impl SimulatedPps {
    pub fn open(path: &Path) -> io::Result<Self> {
        let port = Port::open(path, 38400).map_err(|error| io::Error::from(error.kind))?;
        Ok(Self {
            port,
            line: Vec::new(),
        })
    }
}

impl PulseSource for SimulatedPps {
    fn wait(&mut self, timeout: Duration, each: &mut dyn FnMut(Edge, Stamp)) -> io::Result<bool> {
        let (started, mut buffer, mut found) = (Instant::now(), [0; 256], false);
        while let Some(left) = timeout.checked_sub(started.elapsed()).filter(|_| !found) {
            for &byte in self.port.read(&mut buffer, left)? {
                if byte == b'\n' {
                    found |= parse(&self.line)
                        .map(|(edge, stamp)| each(edge, stamp))
                        .is_some();
                    self.line.clear();
                } else if self.line.len() < LONGEST_LINE {
                    self.line.push(byte);
                }
            }
        }
        Ok(found)
    }
}

fn parse(line: &[u8]) -> Option<(Edge, Stamp)> {
    let (edge, stamp) = str::from_utf8(line).ok()?.split_once(' ')?;
    Some((Edge::from_name(edge)?, stamp.parse().ok()?))
}
