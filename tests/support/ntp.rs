//! NTP servers in a sandbox: real ones, and one that says whatever a test makes up.

use std::net::UdpSocket;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use super::process::Process;
use super::sandbox::Sandbox;
use super::wait_until;

const NTP_TO_UNIX: u64 = 2_208_988_800;

/// A chronyd that serves on `port`, and steers nothing.
pub struct Server {
    pub address: String,
    _process: Process,
}

impl Server {
    pub fn start(sandbox: &Sandbox, port: u16, directives: &[&str]) -> Self {
        let mut command = sandbox.peer("chronyd");
        command
            .args(["-d", "-x", "-u", "root", "cmdport 0", "bindcmdaddress /"])
            .args([format!("port {port}"), format!("pidfile /run/{port}.pid")])
            .args(directives);
        let process = sandbox.spawn(&mut command);
        wait_until("the NTP server's port", || {
            (sandbox.shell("cat /proc/net/udp")).contains(&format!(":{port:04X} "))
        });
        Self {
            address: format!("127.0.0.1:{port}"),
            _process: process,
        }
    }

    /// It serves the host's clock, which is the simulator's true time unless that has an offset.
    pub fn of_host_time(sandbox: &Sandbox, port: u16) -> Self {
        Self::start(sandbox, port, &["allow", "local stratum 1"])
    }

    /// It is synchronised to `source`, which is what follows `server` in chrony's configuration.
    pub fn following(sandbox: &Sandbox, port: u16, source: &str) -> Self {
        let source = format!("server {source} minpoll -2 maxpoll -2");
        let server = Self::start(sandbox, port, &["allow", &source]);
        wait_until("the NTP server to synchronise", || server.is_synchronised());
        server
    }

    fn is_synchronised(&self) -> bool {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        let patience = Some(Duration::from_secs(1));
        socket.set_read_timeout(patience).unwrap();
        let mut packet = [0; 48];
        (packet[0], packet[47]) = (0x23, 1);
        socket.send_to(&packet, &self.address).unwrap();
        // No alarm, and a root dispersion under 1/256 s.
        socket.recv(&mut packet).is_ok() && packet[0] >> 6 == 0 && packet[8..11] == [0; 3]
    }
}

/// A thread that answers each query with the datagrams that a test makes of it.
pub struct Scripted {
    pub address: String,
    queries: Arc<AtomicUsize>,
}

impl Scripted {
    pub fn start(
        _: &Sandbox,
        address: &str,
        script: impl Fn(&[u8]) -> Vec<Vec<u8>> + Send + 'static,
    ) -> Self {
        let socket = UdpSocket::bind(address).unwrap();
        let address = socket.local_addr().unwrap().to_string();
        let queries = Arc::new(AtomicUsize::new(0));
        let count = Arc::clone(&queries);
        thread::spawn(move || {
            let mut query = [0; 512];
            while let Ok((length, client)) = socket.recv_from(&mut query) {
                count.fetch_add(1, Ordering::SeqCst);
                for datagram in script(&query[..length]) {
                    socket.send_to(&datagram, client).unwrap();
                }
            }
        });
        Self { address, queries }
    }

    pub fn queries(&self) -> usize {
        self.queries.load(Ordering::SeqCst)
    }
}

/// A stratum-1 reply to `query`, so many seconds ahead of the host's clock.
pub fn reply(query: &[u8], ahead: u64) -> Vec<u8> {
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap();
    let fraction = (u64::from(now.subsec_nanos()) << 32) / 1_000_000_000;
    let stamp = ((now.as_secs() + NTP_TO_UNIX + ahead) << 32 | fraction).to_be_bytes();
    let header = [0x24, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0];
    [&header[..], b"TEST", &stamp, &query[40..48], &stamp, &stamp].concat()
}
