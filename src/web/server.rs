//! Listens, and gives each client a thread.

use super::routes::{HEADERS, Site};
use crate::base::clients::Clients;
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::http;
use crate::base::process::spawn;
use crate::config::Location;
use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

const MOST_CLIENTS: usize = 64;
const PAUSE_AFTER_ERROR: Duration = Duration::from_millis(100);

pub struct Options {
    pub address: SocketAddr,
    pub location: Location,
    pub shows_position: bool,
    /// The receiver is a model, and the page must say so.
    pub is_simulated: bool,
}

/// Serves until the process ends. Returns the page's address.
pub fn start(options: Options) -> Outcome<String> {
    let address = options.address;
    let listener = TcpListener::bind(address).map_err(|error| {
        let remedy = match error.kind() {
            ErrorKind::AddrInUse => {
                "Stop the program that has it (`ss -ltnp` names it), or choose another port"
            }
            ErrorKind::PermissionDenied => "Choose a port from 1024 up",
            _ => "Choose one of this host's addresses, or 0.0.0.0 for all of them",
        };
        Failure::new(
            Code::Unavailable,
            format!("cannot listen on {address}: {error}. {remedy}"),
        )
    })?;
    let url = format!("http://{}/", listener.local_addr().unwrap_or(address));
    let site = Arc::new(Site::new(
        options.location,
        options.shows_position,
        options.is_simulated,
    ));
    spawn("web", move || {
        let mut clients = Clients::at_most(MOST_CLIENTS);
        for stream in listener.incoming() {
            let site = Arc::clone(&site);
            match stream {
                Ok(stream) => clients.serve(stream, move |stream| {
                    drop(http::serve(stream, HEADERS, |request| site.answer(request)))
                }),
                Err(_) => std::thread::sleep(PAUSE_AFTER_ERROR),
            }
        }
    });
    Ok(url)
}
