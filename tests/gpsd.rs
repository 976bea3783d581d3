//! The port for gpsd's clients: with the real ones, beside real gpsd, and with some that misbehave.

mod support;

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::time::{Duration, SystemTime};

use serde_json::{Value, json};
use support::operator::{Site, succeeds};
use support::process::Process;
use support::sandbox::Sandbox;
use support::status::{Status, reload};
use support::truth::CheckedSock;
use support::{NANOS, rig, wait_for, wait_until};

const ADDRESS: &str = "127.0.0.1:2947";
const WATCH: &str = r#"?WATCH={"enable":true,"json":true,"pps":true};"#;

struct Client(BufReader<TcpStream>);

impl Client {
    fn connect(address: &str, request: &str) -> Self {
        let mut stream = wait_for("the port", || TcpStream::connect(address).ok());
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        writeln!(stream, "{request}").unwrap();
        Self(BufReader::new(stream))
    }

    fn next(&mut self) -> Value {
        let mut line = String::new();
        self.0.read_line(&mut line).unwrap();
        serde_json::from_str(&line).unwrap()
    }

    fn until(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        std::iter::repeat_with(|| self.next())
            .take(400)
            .find(wanted)
            .unwrap()
    }

    fn poll(&mut self) -> Value {
        writeln!(self.0.get_ref(), "?POLL;").unwrap();
        self.until(|it| it["class"] == "POLL")
    }
}

fn serving(site: &Site, flags: &[&str]) -> Process {
    let daemon = site.daemon(&[&["--gpsd-listen", ADDRESS], flags].concat());
    daemon.wait_for_line("serving time");
    daemon
}

fn unix(time: &Value) -> i64 {
    chrono::DateTime::parse_from_rfc3339(time.as_str().unwrap())
        .unwrap()
        .timestamp()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn gpspipe_prints_the_true_second_in_pps_toff_and_nmea() {
    for flags in [&[][..], &["--sawtooth"]] {
        let site = Site::new("--offset 3600.00025s");
        let _daemon = serving(&site, flags);
        let gpspipe = |words: &str| succeeds(site.sandbox.peer("gpspipe").args(words.split(' ')));
        let printed = gpspipe("-w -P -n 16");
        let objects: Vec<Value> = printed
            .lines()
            .map(|it| serde_json::from_str(it).unwrap())
            .collect();
        let (truth, mut named) = (site.sandbox.truth().seconds(), Vec::new());
        for report in objects.iter().filter(|it| it["real_sec"].is_i64()) {
            let clock = report["clock_sec"].as_i64().unwrap() * NANOS
                + report["clock_nsec"].as_i64().unwrap();
            let second = truth
                .iter()
                .find(|it| report["real_sec"] == it.unix)
                .unwrap();
            let allowed = if report["class"] == "PPS" {
                -2..3
            } else {
                0..NANOS * 3 / 10
            };
            assert!(
                allowed.contains(&(clock - second.host_ns)) && report["real_nsec"] == 0,
                "{report}"
            );
            named.push(report["class"].as_str().unwrap());
        }
        assert!(
            named.starts_with(&["PPS", "TOFF", "PPS", "TOFF"]),
            "{printed}"
        );

        // Each line is stamped as it arrives, by the host's clock, which is an hour slow.
        let sentences = gpspipe("-r -T %s -t -n 40");
        let (arrived, rmc) = sentences
            .lines()
            .find_map(|it| it.split_once(": $GNRMC,"))
            .unwrap();
        let second =
            chrono::DateTime::from_timestamp(arrived.parse::<i64>().unwrap() + 3600, 0).unwrap();
        assert_eq!(
            rmc[..12],
            format!("{}.000,A", second.time()).replace(':', ""),
            "{sentences}"
        );
        assert!(sentences.contains("$PERDCRW,TPS1,"));
    }
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn cgps_gpxlogger_and_python_show_the_position_and_the_time() {
    let site = Site::new("--start 2027-02-01T12:00:00Z");
    let (sandbox, _daemon) = (&site.sandbox, serving(&site, &[]));
    let logger =
        sandbox.spawn(
            sandbox
                .peer("gpxlogger")
                .args(["-e", "sockets", "-f", "track.gpx"]),
        );
    let mut terminal = sandbox.command("script");
    let cgps = format!("stty rows 40 cols 100; {} -s", rig("bin/cgps").display());
    let screen = sandbox.spawn(
        terminal
            .args(["-qfc", &cgps, "/dev/null"])
            .env("TERM", "vt100"),
    );

    let mut python = sandbox.python("gpsd/client.py");
    python.env("PYTHONPATH", rig("root/usr/lib/python3/dist-packages"));
    let seen: (u8, f64, u8, f64, f64) = serde_json::from_str(&succeeds(&mut python)).unwrap();
    let (mode, latitude, used, time, pulse) = seen;
    assert!(
        mode == 3 && (latitude - 34.713_777).abs() < 1e-4 && used > 3,
        "{seen:?}"
    );
    assert!(
        time == pulse && (0.0..60.0).contains(&(time - 1_801_483_200.0)),
        "{seen:?}"
    );

    for shown in ["2027-02-01T12:00:", "34.713", "135.335", "3D", "GL"] {
        screen.wait_for_line(shown);
    }
    wait_until("a point of the track", || {
        let track = sandbox.read("track.gpx");
        track.contains("<trkpt lat=\"34.713") && track.contains("<time>2027-02-01T12:00:")
    });
    assert_eq!(logger.log(), "");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_tpv_names_the_second_in_which_it_comes_and_a_lying_receiver_gets_none() {
    let site = Site::new("");
    let _daemon = serving(&site, &[]);
    let mut client = Client::connect(ADDRESS, WATCH);
    let host_second = || {
        SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap()
            .as_secs()
            .cast_signed()
    };
    client.until(|it| it["class"] == "SKY");
    assert_eq!(
        unix(&client.until(|it| it["time"].is_string())["time"]),
        host_second()
    );

    site.simulator.tell("shift=1");
    client.until(|it| it["class"] == "TPV" && it["time"].is_null());
    let reports = [(); 4].map(|()| client.next());
    assert_eq!(
        reports.each_ref().map(|it| it["class"].clone()),
        ["SKY", "TPV", "SKY", "TPV"]
    );
    assert!(reports[1]["time"].is_null() && reports[1]["lat"].is_f64());
    assert!(client.poll()["tpv"][0]["time"].is_null());
    site.simulator.tell("shift=0");
    assert_eq!(
        client.until(|it| it["class"] == "PPS")["real_sec"],
        host_second()
    );
}

/// The fields that `docs/from-gpsd.md` lists as different are taken out, and the rest must be equal.
#[test]
#[ignore = "needs tests/run: root and the rig"]
fn on_the_real_capture_tpv_and_sky_agree_with_gpsds() {
    let Some(folder) = std::env::var_os("GT87_CAPTURES") else {
        return println!("GT87_CAPTURES is not set, so there is no capture to compare on");
    };
    let capture =
        std::fs::read_to_string(std::path::Path::new(&folder).join("gt88-hold.nmea")).unwrap();
    let sandbox = Sandbox::new();
    let ptys = [(); 2].map(|()| nix::pty::openpty(None, None).unwrap());
    let [ours, theirs] = ptys
        .each_ref()
        .map(|pty| nix::unistd::ttyname(&pty.slave).unwrap());
    let flags = [
        "run",
        "--read-only",
        "--state-dir",
        "state",
        "--not-before",
        "2020-01-01",
        "--labels",
        "next",
    ];
    let daemon = sandbox.spawn(
        sandbox
            .gt87()
            .args(flags)
            .args(["--gpsd-listen", ADDRESS, "--device"])
            .arg(ours),
    );
    let _gpsd = sandbox.spawn(
        sandbox
            .peer("gpsd")
            .args(["-N", "-n", "-b", "-S", "2948"])
            .arg(theirs),
    );
    daemon.wait_for_line("opened");
    let mut clients =
        [ADDRESS, "127.0.0.1:2948"].map(|it| Client::connect(it, r#"?WATCH={"enable":true};"#));
    clients
        .iter_mut()
        .for_each(|it| drop(it.until(|it| it["class"] == "WATCH")));

    let began = std::time::Instant::now();
    let sleep_until =
        |millis| std::thread::sleep(Duration::from_millis(millis).saturating_sub(began.elapsed()));
    let (mut gpsds, mut with_time) = (None::<Value>, 0);
    for (second, burst) in (0..).zip(capture.split("$GNRMC").skip(1).take(15)) {
        sleep_until(second * 1000);
        for pty in &ptys {
            nix::unistd::write(&pty.master, format!("$GNRMC{burst}").as_bytes()).unwrap();
        }
        sleep_until(second * 1000 + 400);
        let [mut ours, theirs] = clients.each_mut().map(Client::poll);
        // gpsd reports a burst at once, and gt87 in the second that it names.
        let Some(mut theirs) = gpsds
            .replace(theirs)
            .filter(|_| ours["tpv"][0]["time"].is_string())
        else {
            continue;
        };
        with_time += 1;
        let galileo_in_use = galileo_in_burst_before(&capture, second);
        for (poll, class, fields) in [
            (&mut ours, "tpv", "device leapseconds"),
            (
                &mut theirs,
                "tpv",
                "device magvar magtrack epx epy eps epc climb",
            ),
        ] {
            remove(&mut poll[class][0], fields);
        }
        assert_eq!(ours["tpv"], theirs["tpv"]);

        let (ours, theirs) = (&mut ours["sky"][0], &mut theirs["sky"][0]);
        remove(ours, "device uSat");
        remove(theirs, "device uSat xdop ydop tdop gdop");
        for satellite in theirs["satellites"].as_array_mut().unwrap() {
            let is_galileo = satellite["gnssid"] == 2;
            if is_galileo || satellite["gnssid"] == 1 {
                satellite["used"] = (is_galileo
                    && galileo_in_use.contains(&satellite["svid"].as_u64().unwrap()))
                .into();
            }
        }
        assert_eq!(ours, theirs);
    }
    assert!(with_time >= 5, "only {with_time} seconds were compared");
}

fn remove(object: &mut Value, fields: &str) {
    fields
        .split(' ')
        .for_each(|field| _ = object.as_object_mut().unwrap().remove(field));
}

/// The Galileo satellites that the GSA of the burst before this one lists.
fn galileo_in_burst_before(capture: &str, second: u64) -> BTreeSet<u64> {
    let burst = capture.split("$GNRMC").nth(second as usize).unwrap();
    let gsa = burst
        .lines()
        .find(|it| it.starts_with("$GNGSA") && it.contains(",3*"))
        .unwrap();
    gsa.split(',')
        .skip(3)
        .take(12)
        .filter_map(|it| it.parse().ok())
        .collect()
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn no_client_can_change_the_receiver_or_cost_a_sample() {
    let site = Site::new("");
    site.sandbox.shell(&format!(
        "chrt --all-tasks --fifo --pid 1 {}",
        site.simulator.pid()
    ));
    let consumer = CheckedSock::new(&site.sandbox);
    let daemon = serving(&site, &["--sock", consumer.path()]);
    let (first, heard) = (consumer.fresh().second(), site.settings_heard());
    let mut watcher = Client::connect(ADDRESS, WATCH);
    watcher.until(|it| it["class"] == "WATCH");

    let mut meddler = Client::connect(ADDRESS, r#"?DEVICE={"bps":4800};$PERDAPI,RESTART,COLD*08"#);
    assert!(
        meddler.until(|it| it["class"] == "ERROR")["message"]
            .to_string()
            .contains("read-only")
    );
    assert_eq!(meddler.next()["class"], "ERROR");
    let mut endless = Client::connect(ADDRESS, &"x".repeat(5000));
    assert!(
        endless.until(|it| it["class"] == "ERROR")["message"]
            .to_string()
            .contains("1024 bytes")
    );
    let _deaf = Client::connect(ADDRESS, &"?POLL;".repeat(2000));
    let dropped = |it: &Status| it.report["outputs"][1]["failed"] == 1;
    let mut seconds = Vec::new();
    wait_until("the slow client to be dropped", || {
        seconds.push(consumer.next().second());
        dropped(&Status::of(&site.sandbox))
    });
    let idle: Vec<_> = (0..100)
        .map(|_| TcpStream::connect(ADDRESS).unwrap())
        .collect();
    assert_eq!(Client::connect(ADDRESS, "").poll()["active"], 1);
    assert!((&idle[0]).read_to_end(&mut Vec::new()).is_ok());
    seconds.extend([(); 2].map(|()| consumer.next().second()));

    assert!(
        seconds
            .iter()
            .copied()
            .eq(first + 1..=first + seconds.len() as i64),
        "{seconds:?}"
    );
    watcher.until(|it| it["real_sec"] == *seconds.last().unwrap());
    assert_eq!(site.settings_heard(), heard);
    drop(consumer);
    site.sandbox.assert_idle(&daemon);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_clash_on_the_address_is_named_and_a_reload_moves_or_ends_the_port() {
    let site = Site::new("");
    let sandbox = &site.sandbox;
    let mut gpsd = sandbox.spawn(sandbox.peer("gpsd").args(["-N", "-F", "/run/gpsd.sock"]));
    Client::connect(ADDRESS, "").next();
    let doctor = || {
        let output = site
            .gt87("doctor --config gt87.toml")
            .output()
            .unwrap()
            .stdout;
        String::from_utf8(output)
            .unwrap()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    };
    let clash = format!("gpsd (pid {}) listens on {ADDRESS}", gpsd.pid());
    let config = sandbox.write("gt87.toml", format!("gpsd-listen = '{ADDRESS}'"));
    assert!(doctor().contains(&clash), "{}", doctor());
    let daemon = site.daemon(&["--config", &config]);
    daemon.wait_for_line("serving time");
    assert!(
        Status::of(sandbox)
            .problem(0)
            .contains("another program has the port")
    );
    assert!(
        doctor().contains(&clash) && doctor().contains("gt87 setup"),
        "{}",
        doctor()
    );

    gpsd.stop();
    let status = Status::when(sandbox, "the port", |it| it.code == 0);
    assert_eq!(status.report["warnings"], json!([]));
    assert!(
        Client::connect(ADDRESS, "").next()["rev"]
            .to_string()
            .contains("gt87")
    );
    succeeds(&mut reload(sandbox, "gpsd-listen = 2950"));
    Client::connect("127.0.0.1:2950", WATCH).until(|it| it["class"] == "PPS");
    succeeds(&mut reload(sandbox, ""));
    assert!(TcpListener::bind(ADDRESS).is_ok() && TcpListener::bind("127.0.0.1:2950").is_ok());
}
