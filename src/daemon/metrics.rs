//! The Prometheus endpoint.

use super::clients::Clients;
use super::main_path::Shared;
use super::reopen::RETRY;
use super::report;
use crate::base::log::LoggedProblem;
use crate::base::process::spawn;
use crate::report::metrics;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

const MOST_CLIENTS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: usize = 8192;
const MOST_HEADERS: usize = 128;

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

fn accept(listener: &TcpListener, shared: &Arc<Shared>) {
    let mut clients = Clients::at_most(MOST_CLIENTS);
    for stream in listener.incoming() {
        let shared = Arc::clone(shared);
        match stream {
            Ok(stream) => clients.serve(stream, move |stream| drop(serve(stream, &shared))),
            Err(_) => thread::sleep(RETRY),
        }
    }
}

fn serve(mut stream: &TcpStream, shared: &Shared) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    let (method, target) = read_request(stream)?.unwrap_or_default();
    let (status, body) = match (method.as_str(), target.split('?').next()) {
        ("GET" | "HEAD", Some("/metrics")) => {
            let text = metrics::encode(&report::gather(shared)).map_err(io::Error::other)?;
            ("200 OK", text)
        }
        ("GET" | "HEAD", _) => ("404 Not Found", "The metrics are at /metrics\n".into()),
        _ => ("400 Bad Request", "Ask with GET /metrics\n".into()),
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{}",
        metrics::CONTENT_TYPE,
        body.len(),
        if method == "HEAD" { "" } else { &body }
    );
    stream.write_all(response.as_bytes())
}

/// The method and the target, or `None` if it is not HTTP.
fn read_request(mut stream: &TcpStream) -> io::Result<Option<(String, String)>> {
    let (mut bytes, mut length) = (vec![0; LONGEST_REQUEST], 0);
    loop {
        match stream.read(&mut bytes[length..])? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            more => length += more,
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match request.parse(&bytes[..length]) {
            Ok(status) if status.is_partial() => {}
            Ok(_) => {
                return Ok(request
                    .method
                    .map(Into::into)
                    .zip(request.path.map(Into::into)));
            }
            Err(_) => return Ok(None),
        }
    }
}
