//! The receiver's side of the command dialogue: lines in, answers and acknowledgements out.

use super::model::Model;
use super::settings::{Settings, Talker};
use super::writer::{Writer, checksum};
use std::collections::VecDeque;

const LONGEST_LINE: usize = 256;
/// Commands beyond this many in one second are lost, as in a full input buffer.
const MOST_WAITING: usize = 64;

/// Picks the commands that a fault applies to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selector {
    /// The Nth command from now; 1 is the next.
    Nth(u32),
    /// A command by name, such as `PPS`.
    Named(String),
}

impl Selector {
    /// Counts a command, and tells whether it is the chosen one.
    fn picks(&mut self, name: &str) -> bool {
        match self {
            Self::Nth(left) => {
                let picked = *left == 1;
                *left = left.saturating_sub(1);
                picked
            }
            Self::Named(wanted) => wanted == name,
        }
    }
}

/// A command with a good checksum.
pub struct Request {
    pub body: String,
    pub refused: bool,
    ack_lost: bool,
}

#[derive(Default)]
pub struct Console {
    line: Vec<u8>,
    pub waiting: VecDeque<Request>,
    accepted: u8,
    pub log: Vec<String>,
    pub refusals: Vec<Selector>,
    pub lost_acks: Vec<Selector>,
    /// Output to follow the next burst.
    pub replies: Vec<u8>,
}

impl Console {
    pub fn receive(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match byte {
                b'$' => self.line = vec![byte],
                b'\n' => self.end_line(),
                _ if (1..LONGEST_LINE).contains(&self.line.len()) => self.line.push(byte),
                _ => self.line.clear(),
            }
        }
    }

    fn end_line(&mut self) {
        let line = std::mem::take(&mut self.line);
        if line.is_empty() {
            return;
        }
        let sentence = line.strip_suffix(b"\r");
        let text = sentence.unwrap_or(&line).escape_ascii().to_string();
        self.log.push(text);
        let Some(body) = sentence.and_then(checked_body) else {
            return;
        };
        if self.waiting.len() == MOST_WAITING {
            return;
        }
        let (_, name) = address_and_name(body);
        let (mut refused, mut ack_lost) = (false, false);
        for selector in &mut self.refusals {
            refused |= selector.picks(name);
        }
        self.lost_acks.retain_mut(|selector| {
            let picked = selector.picks(name);
            ack_lost |= picked;
            !picked
        });
        self.waiting.push_back(Request {
            body: body.to_owned(),
            refused,
            ack_lost,
        });
    }

    pub fn acknowledge(&mut self, request: &Request, accepted: bool) {
        let sequence = if accepted {
            self.accepted = self.accepted.wrapping_add(1);
            i16::from(self.accepted)
        } else {
            -1
        };
        if !request.ack_lost {
            let (address, name) = address_and_name(&request.body);
            self.reply(&format!("PERDACK,{address},{sequence},{name}"));
        }
    }

    /// A setting that has a query is shown both when it is asked for and when it is set.
    pub fn show(&mut self, name: &str, settings: &Settings) {
        let body = match name {
            "GNSS" => {
                let gnss = settings.gnss;
                let talker = Talker::NAMES[gnss.talker as usize].0;
                let [gps, glonass, galileo, qzss] =
                    [gnss.gps, gnss.glonass, gnss.galileo, gnss.qzss]
                        .map(|used| 2 * u8::from(used));
                let sbas = gnss.sbas;
                format!("PERDAPI,GNSS,{talker},{gps},{glonass},{galileo},{qzss},{sbas}")
            }
            "FIXMASK" => {
                let mask = settings.fix_mask;
                let (elevation, snr) = (mask.elevation, mask.snr);
                let bits = mask.prohibited.map(|bits| format!("0x{bits:02X}"));
                let bits = bits.join(",");
                format!("PERDAPI,FIXMASK,USER,{elevation},0,{snr},0,{bits}")
            }
            "FREQ" => {
                let output = settings.frequency;
                let (on, hertz) = (u8::from(output.on), output.hertz);
                let (duty, offset) = (output.duty, output.offset);
                format!("PERDAPI,FREQ,{on},{hertz},{duty},{offset}")
            }
            "GCLK" => {
                let output = settings.frequency;
                format!("PERDAPI,GCLK,{},{}", u8::from(output.on), output.hertz)
            }
            _ if settings.model == Model::Gt87 => return,
            "TIMEALIGN" => format!("PERDAPI,TIMEALIGN,{}", settings.alignment as u8),
            "DEFLS" => format!("PERDAPI,DEFLS,{}", settings.default_leap.count),
            _ => return,
        };
        self.reply(&body);
    }

    pub fn reply(&mut self, body: &str) {
        Writer::begin(&mut self.replies, body).end();
    }

    /// Drops what a restart would: the dialogue, but neither the log nor the faults.
    pub fn restart(&mut self) {
        self.line.clear();
        self.waiting.clear();
        self.replies.clear();
        self.accepted = 0;
    }
}

fn checked_body(sentence: &[u8]) -> Option<&str> {
    let text = str::from_utf8(sentence).ok()?;
    let (body, sum) = text.strip_prefix('$')?.rsplit_once('*')?;
    let intact = sum.len() == 2 && u8::from_str_radix(sum, 16) == Ok(checksum(body.as_bytes()));
    (intact && body.starts_with("PERD")).then_some(body)
}

fn address_and_name(body: &str) -> (&str, &str) {
    let mut fields = body.split(',');
    (fields.next().unwrap_or(""), fields.next().unwrap_or(""))
}
