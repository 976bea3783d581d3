//! The Prometheus endpoint.

use super::clients::Clients;
use super::main_path::Shared;
use super::reopen::RETRY;
use super::report;
use crate::base::process::spawn_side_job;
use crate::report::metrics;
use nix::sys::socket::{Shutdown, shutdown};
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

const MOST_CLIENTS: usize = 8;
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: usize = 8192;
const MOST_HEADERS: usize = 128;

pub struct Metrics {
    pub address: SocketAddr,
    listener: Arc<Listener>,
    /// Dropping it tells the thread to end.
    running: Sender<()>,
    thread: JoinHandle<()>,
}

/// `None` until the address can be had.
type Listener = Mutex<Option<Arc<TcpListener>>>;

impl Metrics {
    /// An address may come up after the daemon does, and time is served without it.
    pub fn start(shared: &Arc<Shared>, address: SocketAddr) -> Option<Self> {
        let listener = Arc::new(Mutex::new(bind(address, shared)));
        let (running, ended) = mpsc::channel();
        let (own, shared) = (Arc::clone(&listener), Arc::clone(shared));
        let thread = spawn_side_job("metrics", move || {
            while lock(&own).is_none() {
                if ended.recv_timeout(PATIENCE) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
                *lock(&own) = bind(address, &shared);
            }
            let bound = lock(&own).clone();
            if let Some(bound) = bound {
                accept(&bound, &shared, &ended);
            }
        })?;
        Some(Self {
            address,
            listener,
            running,
            thread,
        })
    }

    /// Returns once the address is free.
    pub fn stop(self) {
        drop(self.running);
        if let Some(listener) = &*lock(&self.listener) {
            // This ends the wait for a client.
            let _ = shutdown(listener.as_raw_fd(), Shutdown::Both);
        }
        let _ = self.thread.join();
    }
}

fn lock(listener: &Listener) -> MutexGuard<'_, Option<Arc<TcpListener>>> {
    listener.lock().unwrap_or_else(PoisonError::into_inner)
}

fn bind(address: SocketAddr, shared: &Shared) -> Option<Arc<TcpListener>> {
    let listener = TcpListener::bind(address).map_err(|error| {
        format!(
            "cannot serve metrics on {address}: {error}. Waiting for it; check `metrics-listen`"
        )
    });
    let problem = listener.as_ref().err().cloned();
    shared.core().observers.metrics_problem.set(problem);
    let listener = listener.ok()?;
    let bound = listener.local_addr().unwrap_or(address);
    tracing::info!("serving metrics at http://{bound}/metrics");
    Some(Arc::new(listener))
}

fn accept(listener: &TcpListener, shared: &Arc<Shared>, ended: &Receiver<()>) {
    let mut clients = Clients::at_most(MOST_CLIENTS);
    while ended.try_recv() != Err(TryRecvError::Disconnected) {
        let shared = Arc::clone(shared);
        match listener.accept() {
            Ok((stream, _)) => clients.serve(stream, move |stream| drop(serve(stream, &shared))),
            Err(_) => _ = ended.recv_timeout(RETRY),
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
