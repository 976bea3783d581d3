//! Ways in which a real GT-87 may differ from the simulator, made by editing what goes over the wire.

use crate::esip::frame;

#[derive(Default)]
pub struct Quirks {
    /// A command that it acknowledges and does not obey.
    pub ignores: Option<&'static str>,
    /// SURVEY takes a height above the ellipsoid, which is this far below sea level.
    pub geoid_m: f64,
    /// Edits a sentence's fields, given the second, or clears them to drop it.
    pub edit: Option<fn(&mut Vec<String>, i64)>,
    owed: Vec<String>,
}

impl Quirks {
    pub fn hear(&mut self, body: &str) -> Option<String> {
        let fields: Vec<_> = body.split(',').collect();
        match fields[..] {
            [address, name, ..] if Some(name) == self.ignores => {
                self.owed
                    .push(frame(&format!("PERDACK,{address},1,{name}")));
                None
            }
            [_, "SURVEY", _, _, _, _, _, height] if self.geoid_m != 0.0 => {
                let altitude = height.parse::<f64>().unwrap() - self.geoid_m;
                Some(format!("{},{altitude:.1}", fields[..7].join(",")))
            }
            _ => Some(body.into()),
        }
    }

    pub fn say(&mut self, burst: &mut Vec<u8>, second: i64) {
        if let Some(edit) = self.edit {
            let text = String::from_utf8(std::mem::take(burst)).unwrap();
            for line in text.lines() {
                let mut fields = line[1..line.len() - 3]
                    .split(',')
                    .map(String::from)
                    .collect();
                edit(&mut fields, second);
                if !fields.is_empty() {
                    burst.extend(frame(&fields.join(",")).bytes());
                }
            }
        }
        burst.extend(self.owed.drain(..).flat_map(String::into_bytes));
    }
}

/// GNS shows a fix whose altitude wanders by 12 m around the antenna's 40.6 m, in hold too.
pub fn live_fix(fields: &mut Vec<String>, second: i64) {
    if fields[0].ends_with("GNS") {
        let altitude = 40.6 + [-12.0, 6.0, 0.0, 12.0, -6.0][second as usize % 5];
        fields.splice(9..10, [format!("{altitude:.1}")]);
    }
}

/// In hold, TPS3 shows neither the limits nor the count.
pub fn blank_hold(fields: &mut Vec<String>, _: i64) {
    if fields[0] == "PERDCRY" && fields[2] == "3" {
        fields.splice(4..7, ["000", "000000", "000000"].map(String::from));
    }
}
