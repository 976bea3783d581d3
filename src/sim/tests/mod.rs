//! The model against the manual. Commands given with a checksum are the manual's own examples.

mod commands;
mod events;
mod time;

use super::{Options, Receiver, Step};

/// 2027-06-01T00:00:00Z
const JUNE: i64 = 1_811_808_000;

struct Bench(Receiver);

struct Heard {
    step: Step,
    text: String,
}

fn xor(body: &str) -> u8 {
    body.bytes().reduce(|a, b| a ^ b).unwrap()
}

impl Bench {
    fn locked() -> Self {
        Self::at(JUNE)
    }

    fn at(unix: i64) -> Self {
        Self(Receiver::new(unix, Options::default()))
    }

    fn event(&mut self, text: &str) -> &mut Self {
        self.0.apply(text.parse().unwrap()).unwrap();
        self
    }

    /// Sends a whole sentence as it is, or a body with its checksum added.
    fn send(&mut self, text: &str) -> &mut Self {
        let line = if text.starts_with('$') {
            format!("{text}\r\n")
        } else {
            format!("${text}*{:02X}\r\n", xor(text))
        };
        self.0.receive(line.as_bytes());
        self
    }

    fn second(&mut self) -> Heard {
        let mut burst = Vec::new();
        let step = self.0.step(&mut burst);
        let text = String::from_utf8(burst).unwrap();
        for line in text.split_terminator("\r\n") {
            let (body, sum) = line.strip_prefix('$').unwrap().split_once('*').unwrap();
            assert_eq!(sum, format!("{:02X}", xor(body)), "{line}");
        }
        Heard { step, text }
    }

    /// The last of that many seconds.
    fn after(&mut self, seconds: usize) -> Heard {
        (0..seconds).map(|_| self.second()).last().unwrap()
    }

    /// Each second's time status, or `-` for silence.
    fn statuses(&mut self, seconds: usize) -> String {
        let status = |heard: Heard| match heard.text.as_str() {
            "" => "-".to_owned(),
            _ => heard.field("PERDCRW", 3).to_owned(),
        };
        (0..seconds).map(|_| status(self.second())).collect()
    }
}

fn bodies(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(|line| &line[1..line.len() - 3])
}

impl Heard {
    fn sentence(&self, address: &str) -> &str {
        let found = bodies(&self.text).find(|body| body.starts_with(address));
        found.unwrap_or_else(|| panic!("no {address} in\n{}", self.text))
    }

    /// Numbered as in the manual, from 1 after the address.
    fn field(&self, address: &str, number: usize) -> &str {
        self.sentence(address).split(',').nth(number).unwrap()
    }

    fn label(&self) -> &str {
        self.field("PERDCRW", 2)
    }

    fn addresses(&self) -> String {
        let addresses = bodies(&self.text).map(|body| body.split(',').next().unwrap());
        let mut addresses: Vec<_> = addresses.collect();
        addresses.dedup();
        addresses.join(" ")
    }

    fn replies(&self) -> Vec<&str> {
        bodies(&self.text[self.step.replies_at..]).collect()
    }
}
