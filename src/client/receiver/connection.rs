//! The connection to the receiver: through the daemon if it has the port, and otherwise directly.
//! A long command changes over as the daemon comes and goes.

use crate::base::exit::{Code, Failure, Outcome};
use crate::client::control;
use crate::config::{Location, SerialLine};
use crate::device::clock;
use crate::device::serial::{Port, Reader};
use crate::engine::{Event, ForeignWatch};
use crate::esip::Framer;
use crate::receiver::relay::{Greeting, Notice, Refusal, Request};
use crate::receiver::{Step, StoredPosition};
use crate::time::{Elapsed, Span};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};

const READ_WAIT: Span = Span::from_millis(200);
/// How often to ask the daemon for a new greeting, or to check whether one has started.
const UPDATE_INTERVAL: Span = Span::SECOND;
/// The route is not changed while an answer is due, nor while the daemon may just be restarting.
const KEEP_ROUTE: Span = Span::from_secs(3);
const LONGEST_LINE: u64 = 1 << 16;

/// What a session needs of its connection. The tests put a simulated receiver behind it.
pub trait Link {
    fn now(&self) -> Elapsed;
    fn device(&self) -> &Path;
    fn baud(&self) -> u32;
    /// The daemon's latest greeting, if the link goes through one.
    fn daemon(&self) -> Option<&Greeting>;
    /// Why nothing can be heard, if the link itself is the cause.
    fn problem(&self) -> Option<String>;
    /// Waits a moment, adds the bodies of the valid sentences, and returns how many bytes came.
    fn read(&mut self, bodies: &mut Vec<String>) -> Outcome<usize>;
    /// A step that fails is lost, as on a cut line.
    fn take(&mut self, step: Step);
    /// Gives the daemon a position to store, since its state directory may be another.
    fn share(&mut self, stored: StoredPosition);
}

pub fn refused(refusal: Refusal) -> Failure {
    let code = match refusal {
        Refusal::Untrusted => Code::NoPerm,
        Refusal::ReadOnly => Code::Config,
        Refusal::NoPort => Code::Unavailable,
        Refusal::Busy => Code::TempFail,
        Refusal::Malformed => Code::Protocol,
    };
    Failure::new(code, refusal.to_string())
}

enum Route {
    Direct(Reader, Box<Framer>),
    Relayed(Box<Relayed>),
    Lost(String),
}

pub struct Connection {
    location: Location,
    device: PathBuf,
    baud: u32,
    route: Route,
    foreign: ForeignWatch,
    next_update: Elapsed,
}

impl Connection {
    pub fn open(location: &Location, line: &SerialLine) -> Outcome<Self> {
        let (route, device) = match Relayed::find(location, line.device.as_deref()) {
            Ok(Some(relayed)) => {
                let device = relayed.greeting.device.clone();
                (Route::Relayed(relayed), device)
            }
            Ok(None) => (direct(line.device()?, line.baud)?, line.device()?.into()),
            // A daemon that is out of reach may have some other port.
            Err(failure) => {
                let port = line
                    .device()
                    .and_then(|device| Ok((direct(device, line.baud)?, device.into())));
                port.map_err(|_| failure)?
            }
        };
        Ok(Self {
            location: location.clone(),
            device,
            baud: line.baud,
            route,
            foreign: ForeignWatch::default(),
            next_update: clock::elapsed() + UPDATE_INTERVAL,
        })
    }

    fn update_route(&mut self) {
        self.next_update = clock::elapsed() + UPDATE_INTERVAL;
        if let Route::Relayed(relayed) = &mut self.route {
            self.baud = relayed.greeting.baud.unwrap_or(self.baud);
            let asked = relayed.request(&Request::Greet);
            self.check(asked);
        } else if let Ok(Some(relayed)) = Relayed::find(&self.location, Some(&self.device)) {
            self.route = Route::Relayed(relayed);
        } else if let Route::Lost(_) = self.route {
            self.route = direct(&self.device, self.baud)
                .unwrap_or_else(|failure| Route::Lost(failure.message));
        }
    }

    fn check<T: Default>(&mut self, result: io::Result<T>) -> T {
        result.unwrap_or_else(|error| {
            let lost = match self.route {
                Route::Relayed(_) => "the daemon".into(),
                _ => self.device.display().to_string(),
            };
            self.route = Route::Lost(format!("lost {lost}: {error}"));
            self.next_update = clock::elapsed() + KEEP_ROUTE;
            T::default()
        })
    }
}

impl Link for Connection {
    fn now(&self) -> Elapsed {
        clock::elapsed()
    }

    fn device(&self) -> &Path {
        &self.device
    }

    fn baud(&self) -> u32 {
        self.daemon()
            .and_then(|greeting| greeting.baud)
            .unwrap_or(self.baud)
    }

    fn daemon(&self) -> Option<&Greeting> {
        match &self.route {
            Route::Relayed(relayed) => Some(&relayed.greeting),
            _ => None,
        }
    }

    fn problem(&self) -> Option<String> {
        match &self.route {
            Route::Lost(why) => Some(why.clone()),
            Route::Relayed(relayed) if relayed.greeting.baud.is_none() => {
                Some(Refusal::NoPort.to_string())
            }
            _ => (self.foreign.cause(self.now()))
                .map(|it| format!("{}. {}", it.meaning(), it.remedy())),
        }
    }

    fn read(&mut self, bodies: &mut Vec<String>) -> Outcome<usize> {
        if clock::elapsed() >= self.next_update {
            self.update_route();
        }
        let mut refusal = None;
        let bytes = match &mut self.route {
            Route::Direct(reader, framer) => {
                reader
                    .next(clock::elapsed() + READ_WAIT)
                    .map(|(now, event)| {
                        let Event::Bytes { data, .. } = event else {
                            return 0;
                        };
                        self.foreign.bytes(data, now.elapsed);
                        framer.push(data, |frame| bodies.extend(frame.ok().map(String::from)));
                        data.len()
                    })
            }
            Route::Relayed(relayed) => relayed.read(bodies, &mut refusal),
            Route::Lost(_) => {
                std::thread::sleep(READ_WAIT.as_wait());
                Ok(0)
            }
        };
        refusal.map_or(Ok(self.check(bytes)), |refusal| Err(refused(refusal)))
    }

    fn take(&mut self, step: Step) {
        let taken = match (&mut self.route, step) {
            (Route::Direct(reader, _), Step::Send(body)) => {
                self.next_update = clock::elapsed() + KEEP_ROUTE;
                reader.port.send(&body)
            }
            (Route::Direct(reader, _), Step::SetBaud(baud)) => {
                reader.port.set_baud(baud).map(|()| self.baud = baud)
            }
            (Route::Relayed(relayed), Step::Send(body)) => relayed.request(&Request::Send(body)),
            _ => Ok(()),
        };
        self.check(taken);
    }

    fn share(&mut self, stored: StoredPosition) {
        if let Route::Relayed(relayed) = &mut self.route
            && relayed.greeting.trusted
        {
            let sent = relayed.request(&Request::Keep(stored));
            self.check(sent);
        }
    }
}

fn direct(device: &Path, baud: u32) -> Outcome<Route> {
    let port = Port::open(device, baud).map_err(|error| match error.kind {
        ErrorKind::PermissionDenied => Failure::new(Code::NoPerm, error.to_string()),
        ErrorKind::ResourceBusy => {
            let remedy = "To work through a running gt87, give its --state-dir or --control";
            Failure::new(Code::Unavailable, format!("{error}. {remedy}"))
        }
        _ => Failure::new(Code::Unavailable, error.to_string()),
    })?;
    Ok(Route::Direct(Reader::new(port), Box::default()))
}

struct Relayed {
    stream: BufReader<UnixStream>,
    /// A line that is partly read.
    line: Vec<u8>,
    greeting: Greeting,
}

impl Relayed {
    /// `None` if no daemon runs, or if it has another port than `device`.
    fn find(location: &Location, device: Option<&Path>) -> Outcome<Option<Box<Self>>> {
        let Some(stream) = control::connect(location, "relay")? else {
            return Ok(None);
        };
        let relayed = Self::greeted(stream).map_err(|error| {
            let message =
                format!("the daemon does not lend the receiver: {error}. Try again, or restart it");
            Failure::new(Code::Unavailable, message)
        })?;
        let real = |path: &Path| {
            path.canonicalize()
                .or_else(|_| std::path::absolute(path))
                .ok()
        };
        let is_ours = device.is_none_or(|device| real(device) == real(&relayed.greeting.device));
        Ok(is_ours.then(|| Box::new(relayed)))
    }

    fn greeted(stream: UnixStream) -> io::Result<Self> {
        let (mut stream, mut line) = (BufReader::new(stream), Vec::new());
        read_line(&mut stream, &mut line)?;
        stream
            .get_ref()
            .set_read_timeout(Some(READ_WAIT.as_wait()))?;
        match serde_json::from_slice(&line)? {
            Notice::Greeting(greeting) => Ok(Self {
                stream,
                line: Vec::new(),
                greeting: *greeting,
            }),
            Notice::Refused(refusal) => Err(io::Error::other(refusal)),
        }
    }

    fn request(&mut self, request: &Request) -> io::Result<()> {
        let line = serde_json::to_string(request)? + "\n";
        self.stream.get_mut().write_all(line.as_bytes())
    }

    /// Takes the lines that have come, and returns how many bytes of sentences they held.
    fn read(
        &mut self,
        bodies: &mut Vec<String>,
        refusal: &mut Option<Refusal>,
    ) -> io::Result<usize> {
        let mut bytes = 0;
        loop {
            match read_line(&mut self.stream, &mut self.line) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(bytes),
                other => other?,
            }
            let line = std::mem::take(&mut self.line);
            if let Some(body) = line.trim_ascii_end().strip_prefix(b"$") {
                bytes += line.len();
                bodies.push(String::from_utf8_lossy(body).into_owned());
            } else {
                match serde_json::from_slice(&line) {
                    Ok(Notice::Greeting(greeting)) => self.greeting = *greeting,
                    Ok(Notice::Refused(why)) => *refusal = Some(why),
                    // A later daemon may have more to say.
                    Err(_) => {}
                }
            }
            if self.stream.buffer().is_empty() {
                return Ok(bytes);
            }
        }
    }
}

fn read_line(stream: &mut impl BufRead, line: &mut Vec<u8>) -> io::Result<()> {
    let room = LONGEST_LINE.saturating_sub(line.len() as u64);
    stream.take(room).read_until(b'\n', line)?;
    let is_whole = line.ends_with(b"\n");
    is_whole
        .then_some(())
        .ok_or_else(|| io::Error::other("it hung up"))
}
