//! `gt87 web`, in real Chromium and under clients that misbehave.

mod support;

use std::cell::Cell;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use serde_json::{Value, json};
use support::operator::{Site, fails};
use support::process::Process;
use support::sandbox::Sandbox;
use support::status::Status;
use support::truth::CheckedSock;
use support::wait_until;

const ADDRESS: &str = "127.0.0.1:8787";
const WEB: [&str; 5] = ["web", "--listen", ADDRESS, "--state-dir", "state"];

struct Browser(Process, Cell<u32>);

impl Browser {
    fn start(sandbox: &Sandbox) -> Self {
        let mut command = sandbox.python("web/browser.py");
        command
            .env("TMPDIR", sandbox.path(""))
            .env("HOME", sandbox.path(""));
        Self(sandbox.spawn(&mut command), Cell::new(0))
    }

    /// The commands are in `browser.py`.
    #[track_caller]
    fn ask(&self, command: &str) -> Value {
        self.0.tell(command);
        let prefix = format!("answer {}: ", self.1.replace(self.1.get() + 1));
        serde_json::from_str(&self.0.wait_for_line(&prefix)[prefix.len()..]).unwrap()
    }
}

fn web(sandbox: &Sandbox, flags: &[&str]) -> Process {
    let web = sandbox.spawn(sandbox.gt87_unprivileged().args(WEB).args(flags));
    web.wait_for_line("The page is at http://127.0.0.1:8787/");
    web
}

fn exchange(request: &[u8]) -> String {
    let (mut stream, mut response) = (TcpStream::connect(ADDRESS).unwrap(), String::new());
    let _ = (stream.write_all(request)).and_then(|()| stream.read_to_string(&mut response));
    response
}

fn get(path: &str) -> String {
    exchange(format!("GET {path} HTTP/1.1\r\nHost: {ADDRESS}\r\n\r\n").as_bytes())
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn chromium_sees_it_update_a_fault_with_its_remedy_and_the_daemon_go_and_come() {
    let site = Site::new("");
    let (sandbox, flags) = (&site.sandbox, ["--history", "7d"]);
    let (mut daemon, mut server, browser) = (
        site.daemon(&flags),
        web(sandbox, &[]),
        Browser::start(sandbox),
    );
    browser.ask(&format!("open http://{ADDRESS}/"));
    browser.ask("see Serving time");
    browser.ask("eval void (window.neverReloaded = true)");
    let second =
        || browser.ask("eval document.body.innerText.match(/T\\d\\d:\\d\\d:\\d\\dZ/)?.[0]");
    let first = second();
    wait_until("another second", || second() != first);
    browser.ask("see steered clock");

    site.simulator.tell("antenna-loss");
    browser.ask("see Withholding for");
    let status = Status::when(sandbox, "the fault", |it| {
        it.report["reason"]["name"] == "no-fix"
    });
    let remedy = status.report["reason"]["remedy"].as_str().unwrap();
    assert!(remedy.contains("antenna"));
    browser.ask(&format!("see {}", remedy.replace('`', "")));
    site.simulator.tell("antenna-return");
    daemon.stop();
    browser.ask("see The daemon does not answer");
    let _daemon = site.daemon(&flags);
    browser.ask("see Serving time");
    assert_eq!(browser.ask("eval window.neverReloaded"), true);

    browser.ask("size 360 700");
    assert_eq!(
        browser.ask("eval document.documentElement.scrollWidth"),
        360
    );
    let ink = || browser.ask("eval getComputedStyle(document.querySelector('svg text')).fill");
    let in_light = ink();
    browser.ask("scheme dark");
    assert_ne!(ink(), in_light);
    (0..3).for_each(|_| _ = browser.ask("key Tab"));
    browser.ask("key Enter");
    wait_until("the day", || {
        browser
            .ask("requests")
            .to_string()
            .contains("past.html?period=day")
    });
    browser.ask("see no-fix");

    assert_eq!(browser.ask("complaints"), json!([]));
    let requests = browser.ask("requests");
    let is_ours = |url: &Value| url.as_str().unwrap().starts_with("http://127.0.0.1:8787/");
    assert!(
        requests.as_array().unwrap().iter().all(is_ours),
        "{requests}"
    );
    assert!(server.stop().success());
    browser.ask("see has lost its server");
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn no_route_gives_the_position_unless_it_is_asked_for() {
    let site = Site::new("");
    let _daemon = site.daemon(&["--history", "7d", "--log-level", "debug"]);
    site.run("survey --hold 34.7138,135.3354,40.6");
    let status = Status::when(&site.sandbox, "the position", |it| {
        it.report["setup"]["stored_position"].is_object()
    });
    let mut server = web(&site.sandbox, &[]);
    for path in ["/", "/now.html", "/past.html", "/status.json"] {
        let response = get(path);
        assert!(
            response.starts_with("HTTP/1.1 200 OK")
                && response.contains("Content-Security-Policy: default-src 'none'")
        );
        assert!(
            !response.contains("34.713") && !response.contains("135.335"),
            "{response}"
        );
    }
    let report = || {
        serde_json::from_str::<Value>(get("/status.json").split_once("\r\n\r\n").unwrap().1)
            .unwrap()
    };
    let fields = |report: &Value| Vec::from_iter(report.as_object().unwrap().keys().cloned());
    assert_eq!(fields(&report()), fields(&status.report));
    let mut second = site.sandbox.gt87();
    second.args(WEB);
    fails(second, 69, "choose another port");

    server.stop();
    let _server = web(&site.sandbox, &["--show-position"]);
    assert!(get("/").contains("34.7138000,135.3354000,40.6"));
    assert_eq!(report()["setup"], Status::of(&site.sandbox).report["setup"]);
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn slow_idle_and_oversized_requests_are_bounded() {
    let sandbox = Sandbox::new();
    let server = web(&sandbox, &[]);
    let idle: Vec<_> = (0..300)
        .map(|_| TcpStream::connect(ADDRESS).unwrap())
        .collect();
    assert!(get("/status.json").contains("no-daemon"));
    assert!(
        sandbox
            .shell(&format!("ls /proc/{}/task", server.pid()))
            .lines()
            .count()
            <= 64 + 2
    );
    assert_eq!((&idle[299]).read(&mut [0]).unwrap(), 0);

    let mut slow = TcpStream::connect(ADDRESS).unwrap();
    slow.write_all(b"GET /").unwrap();
    wait_until("the slow client to be dropped", || {
        slow.write_all(b"a").is_err()
    });

    assert!(get(&"/long".repeat(10_000)).starts_with("HTTP/1.1 431"));
    assert!(exchange(b"POST / HTTP/1.1\r\n\r\n").starts_with("HTTP/1.1 405"));
    assert!(exchange(b"\x16\x03\x01\x02").starts_with("HTTP/1.1 400"));
    assert!(get("/../state/position.json").starts_with("HTTP/1.1 404"));
    assert!(get("/?period=year").starts_with("HTTP/1.1 400"));
    assert!(exchange(b"HEAD / HTTP/1.0\r\n\r\n").ends_with("\r\n\r\n"));
}

#[test]
#[ignore = "needs tests/run: root and the rig"]
fn a_flood_of_requests_loses_no_sample() {
    let site = Site::new("");
    // A receiver does not wait for the host's scheduler.
    site.sandbox.shell(&format!(
        "chrt --all-tasks --fifo --pid 1 {}",
        site.simulator.pid()
    ));
    let consumer = CheckedSock::new(&site.sandbox);
    let _daemon = site.daemon(&["--history", "7d", "--sock", consumer.path()]);
    let (_server, is_over) = (web(&site.sandbox, &[]), AtomicBool::new(false));
    let first = consumer.fresh().second();
    std::thread::scope(|scope| {
        let floods = ["/", "/status.json", "/now.html", "/past.html?period=week"].map(|path| {
            let (is_over, began) = (&is_over, std::time::Instant::now());
            let goes_on =
                move |_: &_| !is_over.load(Relaxed) && began.elapsed() < Duration::from_secs(60);
            scope.spawn(move || {
                std::iter::repeat_with(|| get(path))
                    .take_while(goes_on)
                    .filter(|it| it.contains("200 OK"))
                    .count()
            })
        });
        let seconds: Vec<_> = (0..8).map(|_| consumer.next().second() - first).collect();
        is_over.store(true, Relaxed);
        assert_eq!(seconds, [1, 2, 3, 4, 5, 6, 7, 8]);
        let answered: usize = floods.map(|it| it.join().unwrap()).iter().sum();
        println!("{answered} requests were answered");
        assert!(answered > 100);
    });
}
