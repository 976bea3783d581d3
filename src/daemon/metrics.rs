//! The Prometheus endpoint.

use super::main_path::Shared;
use super::reopen::RETRY;
use super::report;
use crate::base::clients::Clients;
use crate::base::http::{self, Response};
use crate::base::process::spawn_side_job;
use crate::report::metrics;
use nix::sys::socket::{Shutdown, shutdown};
use std::io;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender, TryRecvError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

const MOST_CLIENTS: usize = 8;
const BIND_AGAIN: Duration = Duration::from_secs(5);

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
                if ended.recv_timeout(BIND_AGAIN) != Err(RecvTimeoutError::Timeout) {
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

fn serve(stream: &TcpStream, shared: &Shared) -> io::Result<()> {
    http::serve(stream, "", |request| match request.path {
        "/metrics" => match metrics::encode(&report::gather(shared)) {
            Ok(text) => Response::ok(metrics::CONTENT_TYPE, text),
            Err(error) => Response::error("500 Internal Server Error", &error.to_string()),
        },
        _ => Response::error("404 Not Found", "The metrics are at /metrics"),
    })
}
