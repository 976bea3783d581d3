//! What `tests/fuzz` runs: every parser of outside input, and the code that acts on its result.
//! Beyond not panicking, each checks that outside text stays text.

use crate::base::stored::{self, LastServed};
use crate::client;
use crate::config::{self, Given, Settings};
use crate::engine::{Edge, Engine, Event, Output, Rules};
use crate::esip::{Command, Framer, frame};
use crate::output::gpsd::{Reports, request};
use crate::output::nmea::Burst;
use crate::output::ptp4l::message::{self, Header};
use crate::probe::time_daemon::{chrony, ntpd, ntpd_rs};
use crate::ptp::Status;
use crate::receiver::relay::{Notice, Request};
use crate::receiver::{Line, OperatorSurvey, ReceiverSetup, StoredPosition};
use crate::report::{Latest, Report, metrics};
use crate::time::{Elapsed, HostTime, LeapTable, Span, Stamp};
use crate::trace::{Outcomes, replay};
use crate::ui::monitor::screen::Screen;
use crate::ui::summary;
use crate::witness::packet::Query;
use ratatui::prelude::{Buffer, Rect, Widget};
use std::io::{Read, Write};
use std::sync::LazyLock;

const BAUD: u32 = 38_400;

/// The serial port. An empty line is a pulse; a line with `$` but no `*` is given its checksum,
/// which a fuzzer would not find.
pub fn serial(input: &[u8]) {
    static SETTINGS: LazyLock<Settings> = LazyLock::new(|| {
        Settings::from_flags(["--cable-delay=150ns", "--elevation-mask=10"]).expect("valid flags")
    });
    let host = |at: Span| HostTime {
        elapsed: Elapsed(at),
        system: Stamp(at),
        steps: Span::ZERO,
    };
    let mut engine = Engine::new(Rules::default(), Elapsed::default());
    let mut setup = ReceiverSetup::new(SETTINGS.receiver.wanted(BAUD), BAUD, false, 50.0);
    let (mut view, mut burst) = (Latest::new(Elapsed::default()), Burst::default());
    let mut handle = |at: Span, event: Event<'_>| {
        let now = Elapsed(at);
        engine.handle(host(at), event, &mut |output| match output {
            Output::Pulse(sample) => view.pulse(sample, now),
            Output::Coarse(_) | Output::PositionError(_) => {}
            Output::Verdict(verdict) => {
                view.verdict(verdict);
                let served = verdict.outcome.map(|served| served.second.unix);
                let status = served.map_or(Status::Void(None), Status::Valid);
                let feed = std::mem::take(&mut burst).render(status);
                Framer::default().push(feed.as_bytes(), |body| assert!(body.is_ok(), "{feed}"));
            }
            Output::Sentence { body, sentence } => {
                view.sentence(sentence, now);
                setup.sentence(sentence, now);
                burst.note(body, sentence);
            }
        });
        if let Event::Bytes { data, .. } = event {
            let line = Line {
                now,
                baud: BAUD,
                bytes: data.len(),
                alignment: engine.alignment(),
            };
            setup.poll(line, Vec::new());
        }
    };
    handle(Span::ZERO, Event::PortOpened { baud: BAUD });
    handle(Span::ZERO, Event::PulsesOpened);

    let (mut second, mut bytes) = (Span::ZERO, Vec::new());
    for line in input.split(|&byte| byte == b'\n') {
        match str::from_utf8(line).map(|line| line.strip_prefix('$')) {
            Ok(Some(body)) if !body.contains('*') => bytes.extend(frame(body).bytes()),
            _ if !line.is_empty() => bytes.extend(line.iter().chain(b"\n")),
            _ => {
                let (first, rest) = bytes.split_at(bytes.len().min(1));
                for (millis, data, quiet) in [(50, first, 370), (680, rest, 0)] {
                    let quiet = Span::from_millis(quiet);
                    handle(
                        second + Span::from_millis(millis),
                        Event::Bytes { data, quiet },
                    );
                }
                bytes.clear();
                second = second + Span::SECOND;
                let (edge, stamp) = (Edge::Assert, Stamp(second));
                handle(second, Event::Edge { edge, stamp });
            }
        }
    }
    show(Report {
        setup: setup.report(Elapsed(second)),
        ..view.report(Elapsed(second))
    });
}

/// `gt87 decode`: the input as it is, and then with a checksum on each line.
pub fn capture(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let bodies = text.lines().filter_map(|line| line.strip_prefix('$'));
    let mended: String = bodies
        .filter_map(|body| body.split('*').next().map(frame))
        .collect();
    for capture in [input, mended.as_bytes()] {
        let mut json = Vec::new();
        if let Ok(tally) = crate::decode::decode(capture, &mut json) {
            let lines = str::from_utf8(&json).expect("JSON is UTF-8").lines();
            let records = lines.map(serde_json::from_str::<serde_json::Value>);
            let valid = records.map(|record| record.expect("each line is JSON"));
            assert_eq!(valid.count() as u64, tally.sentences);
        }
    }
}

/// `gt87 replay`, whose events also reach the engine at times and in orders that no host gives.
pub fn trace(input: &[u8]) {
    let mut outcomes = Outcomes::default();
    let describe = |output: Output<'_>| {
        outcomes.describe(output);
        Ok(())
    };
    if let Err(error) = replay(input, |_| {}, describe) {
        assert_is_text(&error.to_string());
    }
}

/// Our configuration and state, the leap table, and the time daemons' configurations.
pub fn files(input: &[u8]) {
    let mut bytes = Vec::new();
    let _ = crate::base::text::reader(input).read_to_end(&mut bytes);
    let text = String::from_utf8_lossy(&bytes);

    match config::file::parse(&text) {
        Ok(file) if !file.is_empty() => {
            let settings = Settings::merge(&Given::new(), &file).expect("a valid file merges");
            let _ = settings.check();
            settings.receiver.wanted(settings.line.baud);
        }
        Ok(_) => {}
        Err(problem) => assert_is_text(&problem),
    }
    if let Err(problem) = config::position::in_text(&text) {
        assert_is_text(&problem);
    }
    let _ = stored::parse::<StoredPosition>(&text);
    let _ = stored::parse::<OperatorSurvey>(&text);
    let _ = stored::parse::<LastServed>(&text);
    if let Ok(table) = LeapTable::parse(&text) {
        table.lookup(table.expires);
        assert_eq!(LeapTable::parse(&table.to_string()), Ok(table));
    }

    // These would have the fuzzer open whatever path it thinks of.
    let lowercase = text.to_ascii_lowercase();
    if !lowercase.contains("include") && !lowercase.contains("confdir") {
        let mut file = tempfile::NamedTempFile::new().expect("a temporary file");
        file.write_all(input).expect("room for it");
        for inspect in [chrony::inspect, ntpd::inspect, ntpd_rs::inspect] {
            inspect(None, file.path());
        }
    }
}

/// What comes from other programs: ptp4l, NTP servers, the control socket, and typed commands.
pub fn messages(input: &[u8]) {
    let header = Header {
        domain: 0,
        transport_specific: 0,
        sequence: 0,
    };
    message::answer(header, input);
    // The echo is put in, since a fuzzer would never find it.
    let (query, mut reply) = (Query::new(0), input.to_vec());
    if let Some(origin) = reply.get_mut(24..32) {
        origin.copy_from_slice(&query.bytes[40..]);
    }
    if let Ok(reading) = query.read(&reply, Span::SECOND, 0) {
        assert!((Span::ZERO..Span::from_secs(17)).contains(&reading.bound));
    }
    let text = String::from_utf8_lossy(input);
    chrony::source(&text);
    ntpd::source(input.first().copied().unwrap_or_default(), &text);
    let _ = serde_json::from_slice::<Request>(input);
    let _ = serde_json::from_slice::<Notice>(input);
    if let Ok(report) = client::read(input) {
        show(report);
    }
    if let Ok(command) = Command::parse(&text) {
        let body = command.body().expect("what parses can be sent");
        let again = Command::parse(&body).and_then(|command| command.body());
        assert_eq!(again, Ok(body));
    }
}

/// What a client of the gpsd port sends, in pieces as long as its first byte says.
pub fn gpsd(input: &[u8]) {
    let (reports, mut watch) = (Reports::default(), Default::default());
    let (mut pending, mut answers) = (Vec::new(), Vec::new());
    for piece in input.chunks(input.first().map_or(1, |&byte| usize::from(byte).max(1))) {
        pending.extend(piece);
        while let Some(request) = request::take(&mut pending) {
            reports.answer(request, &mut watch, &mut answers);
        }
    }
    for line in str::from_utf8(&answers).expect("JSON is UTF-8").lines() {
        let object: serde_json::Value = serde_json::from_str(line).expect("each line is JSON");
        assert!(object["class"].is_string());
    }
    reports.second(&watch);
}

fn show(report: Report) {
    let groups = [
        summary::advice,
        summary::timing,
        summary::outputs,
        summary::connections,
    ];
    let rows = groups.iter().flat_map(|rows| rows(&report));
    for row in rows.chain([summary::headline(&report)]) {
        assert_is_text(&row.text);
    }
    let metrics = metrics::encode(&report).expect("a string has room");
    for line in metrics.lines() {
        assert!(
            line.starts_with("gt87_") || line.starts_with("# "),
            "{line}"
        );
    }
    let screen = Screen {
        answer: Some(Ok(report)),
        simulation_keys: None,
    };
    let area = Rect::new(0, 0, 80, 24);
    screen.render(area, &mut Buffer::empty(area));
}

#[track_caller]
fn assert_is_text(message: &str) {
    assert!(!message.contains(char::is_control), "{message:?}");
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::fs;
    use std::path::Path;

    /// The seeds, and whatever the fuzzer has found, whole and with a few bytes changed.
    #[test]
    fn the_seeds_pass_damaged_or_not() {
        let seeds = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fuzz/seeds");
        let mut random = fastrand::Rng::with_seed(87);
        for (name, target) in [
            ("serial", serial as fn(&[u8])),
            ("capture", capture),
            ("trace", trace),
            ("files", files),
            ("messages", messages),
            ("gpsd", gpsd),
        ] {
            for seed in fs::read_dir(seeds.join(name)).unwrap() {
                let seed = fs::read(seed.unwrap().path()).unwrap();
                target(&seed);
                for _ in 0..10 {
                    let mut damaged = seed.clone();
                    damaged[random.usize(..seed.len())] = random.u8(..);
                    target(&damaged);
                }
            }
        }
    }
}
