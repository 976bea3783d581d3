//! A TCP port for an output's clients.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener};

/// It never blocks. The error names the cause and the remedy.
pub fn listen(address: SocketAddr) -> Result<TcpListener, String> {
    TcpListener::bind(address)
        .and_then(|listener| listener.set_nonblocking(true).map(|()| listener))
        .map_err(|error| explain(&error))
}

fn explain(error: &io::Error) -> String {
    let cause = match error.kind() {
        ErrorKind::AddrInUse => "another program has the port. Stop it, or choose another port",
        ErrorKind::AddrNotAvailable => {
            "this host does not have that address. Use 127.0.0.1, or bring the interface up"
        }
        ErrorKind::PermissionDenied => "permission denied. Choose a port above 1023",
        _ => return format!("cannot listen: {error}"),
    };
    format!("cannot listen: {cause}")
}
