//! The JSON line of a sentence. `docs/decode.md` lists the fields, which stay compatible.

use crate::esip::Sentence;
use crate::time::Label;
use serde::Serialize;

#[derive(Serialize)]
struct Record<'a, T, U> {
    r#type: &'static str,
    address: &'a str,
    #[serde(flatten)]
    sentence: T,
    #[serde(flatten)]
    added: U,
}

#[derive(Serialize)]
struct Utc {
    utc: Option<Label>,
}

#[derive(Serialize)]
struct Accepted {
    accepted: bool,
}

#[derive(Serialize)]
struct BadField {
    bad_field: usize,
}

/// Everything after the address, as it was sent.
#[derive(Serialize)]
struct Raw<'a> {
    fields: Vec<&'a str>,
}

pub fn write_line(out: &mut Vec<u8>, address: &str, body: &str) {
    let line = Line { out, address };
    let raw = || Raw {
        fields: body.split(',').skip(1).collect(),
    };
    match &Sentence::parse(body) {
        Sentence::Rmc(rmc) => line.write("RMC", rmc, ()),
        Sentence::Zda(zda) => line.write("ZDA", zda, Utc { utc: zda.utc() }),
        Sentence::Gga(gga) => line.write("GGA", gga, ()),
        Sentence::Gll(gll) => line.write("GLL", gll, ()),
        Sentence::Gns(gns) => line.write("GNS", gns, ()),
        Sentence::Gsa(gsa) => line.write("GSA", gsa, ()),
        Sentence::Gsv(gsv) => line.write("GSV", gsv, ()),
        Sentence::Vtg(vtg) => line.write("VTG", vtg, ()),
        Sentence::Tps1(tps1) => line.write("TPS1", tps1, ()),
        Sentence::Tps2(tps2) => line.write("TPS2", tps2, ()),
        Sentence::Tps3(tps3) => line.write("TPS3", tps3, ()),
        Sentence::Tps4(tps4) => line.write("TPS4", tps4, ()),
        Sentence::Ack(ack) => {
            let accepted = ack.accepted();
            line.write("ACK", ack, Accepted { accepted });
        }
        Sentence::Version(version) => line.write("VERSION", version, ()),
        Sentence::Gpio(gpio) => line.write("GPIO", gpio, ()),
        Sentence::Crm(crm) => line.write("CRM", crm, ()),
        Sentence::Crn(crn) => line.write("CRN", crn, ()),
        Sentence::Answer(command) => line.write("COMMAND", command, raw()),
        Sentence::Unknown(_) => line.write("UNKNOWN", (), raw()),
        Sentence::Malformed(malformed) => {
            let bad_field = malformed.field;
            line.write("MALFORMED", BadField { bad_field }, raw());
        }
    }
}

struct Line<'a> {
    out: &'a mut Vec<u8>,
    address: &'a str,
}

impl Line<'_> {
    fn write(self, r#type: &'static str, sentence: impl Serialize, added: impl Serialize) {
        let record = Record {
            r#type,
            address: self.address,
            sentence,
            added,
        };
        serde_json::to_writer(&mut *self.out, &record).expect("a sentence is a JSON object");
        self.out.push(b'\n');
    }
}
