//! The TCP clients. None is ever waited for.

use super::objects::Watch;
use super::reports::Reports;
use super::request::{self, LONGEST_REQUEST, Request};
use crate::output::listen::listen;
use nix::sys::socket::{setsockopt, sockopt};
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::fd::{AsFd, BorrowedFd};

const MOST_CLIENTS: usize = 64;
/// About ten seconds of reports. The kernel doubles it.
const SEND_BUFFER: usize = 16_384;
/// In a second. More wait for the next, so that a flood cannot keep a processor busy.
const MOST_REQUESTS: u32 = 100;
const MOST_ARRIVALS: u32 = 500;
const MOST_UNREAD: u64 = 65_536;

struct Client {
    stream: TcpStream,
    input: Vec<u8>,
    watch: Watch,
    requests_left: u32,
}

pub struct Clients {
    listener: TcpListener,
    /// Oldest first.
    clients: Vec<Client>,
    arrivals_left: u32,
    /// Disconnected because they did not read.
    pub dropped: u64,
}

impl Clients {
    /// The error names the cause and the remedy.
    pub fn listen(address: SocketAddr) -> Result<Self, String> {
        Ok(Self {
            listener: listen(address)?,
            clients: Vec::new(),
            arrivals_left: MOST_ARRIVALS,
            dropped: 0,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    pub fn count(&self) -> usize {
        self.clients.len()
    }

    /// Whether `next_second` has nothing to do.
    pub fn is_idle(&self) -> bool {
        self.clients.is_empty() && self.arrivals_left == MOST_ARRIVALS
    }

    /// `serve` has something to do when one of these can be read.
    pub fn descriptors(&self) -> impl Iterator<Item = BorrowedFd<'_>> {
        let heard = self.clients.iter().filter(|it| it.requests_left > 0);
        let listener = (self.arrivals_left > 0).then(|| self.listener.as_fd());
        heard.map(|client| client.stream.as_fd()).chain(listener)
    }

    /// Takes in newcomers, and answers requests.
    pub fn serve(&mut self, reports: &Reports) {
        while self.arrivals_left > 0 {
            match self.listener.accept() {
                Ok((stream, _)) => drop(self.admit(stream, reports)),
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(_) => {}
            }
            self.arrivals_left -= 1;
        }
        self.keep_if(|client| client.read().and_then(|()| client.answer(reports)));
    }

    /// Sends the second's reports, and returns whether anybody watches them.
    pub fn next_second(&mut self, reports: &Reports) -> bool {
        self.arrivals_left = MOST_ARRIVALS;
        self.keep_if(|client| {
            client.requests_left = MOST_REQUESTS;
            client.send(&reports.second(&client.watch))?;
            client.answer(reports)
        });
        self.clients.iter().any(|client| client.watch.enable)
    }

    /// When there is no room, one that watches nothing goes first, so that idle ones keep nobody out.
    fn admit(&mut self, stream: TcpStream, reports: &Reports) -> io::Result<()> {
        setsockopt(&stream, sockopt::SndBuf, &SEND_BUFFER)?;
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        let mut client = Client {
            stream,
            input: Vec::new(),
            watch: Watch::default(),
            requests_left: MOST_REQUESTS,
        };
        if self.clients.len() >= MOST_CLIENTS {
            let Some(idle) = self.clients.iter().position(|it| !it.watch.enable) else {
                let message = format!("there are {MOST_CLIENTS} clients already");
                return client.reply(Request::Refused(message), reports);
            };
            self.clients.remove(idle);
        }
        client.reply(Request::Version, reports)?;
        self.clients.push(client);
        Ok(())
    }

    fn keep_if(&mut self, mut work: impl FnMut(&mut Client) -> io::Result<()>) {
        self.clients.retain_mut(|client| {
            let result = work(client);
            let is_slow = |error: &io::Error| error.kind() == ErrorKind::WouldBlock;
            self.dropped += u64::from(result.as_ref().is_err_and(is_slow));
            result.is_ok()
        });
    }
}

impl Client {
    fn read(&mut self) -> io::Result<()> {
        if self.requests_left == 0 {
            return Ok(());
        }
        let mut bytes = [0; LONGEST_REQUEST];
        match self.stream.read(&mut bytes) {
            Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
            Ok(length) => self.input.extend(&bytes[..length]),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(()),
            Err(error) => return Err(error),
        }
        // Even blanks count, or they could be sent without end.
        self.requests_left -= 1;
        Ok(())
    }

    fn answer(&mut self, reports: &Reports) -> io::Result<()> {
        while self.requests_left > 0 {
            match request::take(&mut self.input) {
                Some(request) => self.reply(request, reports)?,
                None if self.input.len() <= LONGEST_REQUEST => break,
                None => {
                    let message = format!("a request may be {LONGEST_REQUEST} bytes long");
                    self.reply(Request::Refused(message), reports)?;
                    // Closing with input unread would reset the connection, and lose the answer.
                    let _ = io::copy(&mut (&self.stream).take(MOST_UNREAD), &mut io::sink());
                    return Err(ErrorKind::InvalidData.into());
                }
            }
            self.requests_left -= 1;
        }
        Ok(())
    }

    fn reply(&mut self, request: Request, reports: &Reports) -> io::Result<()> {
        let mut text = Vec::new();
        reports.answer(request, &mut self.watch, &mut text);
        self.send(&text)
    }

    /// Fails with `WouldBlock` unless all of it is taken at once.
    fn send(&self, text: &[u8]) -> io::Result<()> {
        (&self.stream).write_all(text)
    }
}
