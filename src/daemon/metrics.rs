//! The Prometheus endpoint: just enough HTTP, on threads that exist only while a client does.

use super::{LoggedProblem, RETRY, Shared, report, spawn};
use crate::report::metrics;
use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Weak};
use std::thread::{self, JoinHandle};
use std::time::Duration;

const MOST_CLIENTS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: u64 = 8192;

pub(super) fn start(shared: &Arc<Shared>) {
    if let Some(address) = shared.settings.reporting.metrics_listen {
        let shared = Arc::clone(shared);
        spawn("metrics", move || accept(&bind(address), &shared));
    }
}

/// An address may come up after the daemon does, and time is served without it.
fn bind(address: SocketAddr) -> TcpListener {
    let mut problem_log = LoggedProblem::default();
    loop {
        match TcpListener::bind(address) {
            Ok(listener) => {
                let bound = listener.local_addr().unwrap_or(address);
                tracing::info!("serving metrics at http://{bound}/metrics");
                return listener;
            }
            Err(error) => problem_log.report(format!(
                "cannot serve metrics on {address}: {error}. Waiting for it; check `metrics-listen`"
            )),
        }
        thread::sleep(PATIENCE);
    }
}

/// A newcomer takes the seat of the oldest client, so that slow ones cannot keep a scraper out.
fn accept(listener: &TcpListener, shared: &Arc<Shared>) {
    let mut clients: VecDeque<(Weak<TcpStream>, JoinHandle<_>)> = VecDeque::new();
    for stream in listener.incoming() {
        let Ok(stream) = stream.map(Arc::new) else {
            thread::sleep(RETRY);
            continue;
        };
        clients.retain(|(_, thread)| !thread.is_finished());
        let excess = (clients.len() + 1).saturating_sub(MOST_CLIENTS);
        for (oldest, thread) in clients.drain(..excess) {
            let _ = oldest
                .upgrade()
                .map(|oldest| oldest.shutdown(Shutdown::Both));
            let _ = thread.join();
        }
        let (handle, shared) = (Arc::downgrade(&stream), Arc::clone(shared));
        let thread = thread::Builder::new().name("scrape".into());
        let started = thread.spawn(move || serve(&stream, &shared));
        clients.extend(started.map(|thread| (handle, thread)));
    }
}

fn serve(mut stream: &TcpStream, shared: &Shared) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let request = request_line(stream)?;
    let mut words = request.split(' ');
    let (method, target) = (words.next(), words.next());
    let path = target.and_then(|target| target.split('?').next());
    let (status, body) = match (method, path) {
        (Some("GET" | "HEAD"), Some("/metrics")) => {
            let text = metrics::encode(&report::gather(shared)).map_err(io::Error::other)?;
            ("200 OK", text)
        }
        (Some("GET" | "HEAD"), _) => ("404 Not Found", "The metrics are at /metrics\n".into()),
        _ => ("400 Bad Request", "Ask with GET /metrics\n".into()),
    };
    let mut response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
        metrics::CONTENT_TYPE,
        body.len()
    );
    if method != Some("HEAD") {
        response += &body;
    }
    stream.write_all(response.as_bytes())
}

/// Reads the headers too, since closing with bytes unread would reset the connection.
fn request_line(stream: &TcpStream) -> io::Result<String> {
    let mut lines = BufReader::new(stream.take(LONGEST_REQUEST)).split(b'\n');
    let first = lines.next().ok_or(io::ErrorKind::UnexpectedEof)??;
    for header in lines {
        if header?.trim_ascii().is_empty() {
            return Ok(String::from_utf8_lossy(first.trim_ascii()).into_owned());
        }
    }
    Err(io::ErrorKind::UnexpectedEof.into())
}
