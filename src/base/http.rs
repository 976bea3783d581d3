//! One HTTP request and its response, within limits of size and time. `httparse` does the parsing.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

/// For the whole request, and again for the whole response.
const PATIENCE: Duration = Duration::from_secs(5);
const LONGEST_REQUEST: usize = 8192;
const MOST_HEADERS: usize = 128;
const PLAIN_TEXT: &str = "text/plain; charset=utf-8";

pub struct Request<'a> {
    pub path: &'a str,
    pub query: &'a str,
}

pub struct Response {
    pub status: &'static str,
    pub content_type: &'static str,
    pub body: String,
}

impl Response {
    pub fn ok(content_type: &'static str, body: impl Into<String>) -> Self {
        let (status, body) = ("200 OK", body.into());
        Self {
            status,
            content_type,
            body,
        }
    }

    pub fn error(status: &'static str, advice: &str) -> Self {
        Self {
            status,
            ..Self::ok(PLAIN_TEXT, format!("{advice}\n"))
        }
    }
}

/// `answer` gets GET and HEAD requests. `headers` are whole lines, which every response has.
pub fn serve(
    stream: &TcpStream,
    headers: &str,
    answer: impl FnOnce(Request<'_>) -> Response,
) -> io::Result<()> {
    let request = read_request(&mut Timed::new(stream))?;
    let response = match &request {
        Ok((method, target)) if ["GET", "HEAD"].contains(&method.as_str()) => {
            let (path, query) = target.split_once('?').unwrap_or((target, ""));
            answer(Request { path, query })
        }
        Ok(_) => Response::error("405 Method Not Allowed", "Ask with GET"),
        Err(status) => Response::error(status, "Ask with a short GET request"),
    };
    let is_head = request.is_ok_and(|(method, _)| method == "HEAD");
    let text = format!(
        "HTTP/1.1 {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n{headers}\r\n{}",
        response.status,
        response.content_type,
        response.body.len(),
        if is_head { "" } else { &response.body }
    );
    let mut timed = Timed::new(stream);
    timed.write_all(text.as_bytes())?;
    // Closing with bytes unread would reset the connection, and could lose the response.
    stream.shutdown(Shutdown::Write)?;
    io::copy(&mut timed.take(1 << 20), &mut io::sink()).map(drop)
}

/// The method and the target, or the status that refuses it.
fn read_request(stream: &mut impl Read) -> io::Result<Result<(String, String), &'static str>> {
    const TOO_LARGE: &str = "431 Request Header Fields Too Large";
    let (mut bytes, mut length) = (vec![0; LONGEST_REQUEST], 0);
    while length < LONGEST_REQUEST {
        match stream.read(&mut bytes[length..])? {
            0 => return Err(ErrorKind::UnexpectedEof.into()),
            more => length += more,
        }
        let mut headers = [httparse::EMPTY_HEADER; MOST_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        match (
            request.parse(&bytes[..length]),
            request.method.zip(request.path),
        ) {
            (Ok(status), _) if status.is_partial() => {}
            (Ok(_), Some((method, target))) => return Ok(Ok((method.into(), target.into()))),
            (Err(httparse::Error::TooManyHeaders), _) => break,
            _ => return Ok(Err("400 Bad Request")),
        }
    }
    Ok(Err(TOO_LARGE))
}

/// A stream with one deadline, which a client cannot put off by going byte by byte.
struct Timed<'a>(&'a TcpStream, Instant);

impl<'a> Timed<'a> {
    fn new(stream: &'a TcpStream) -> Self {
        Self(stream, Instant::now() + PATIENCE)
    }

    fn time_left(&self) -> io::Result<Option<Duration>> {
        let left = self.1.checked_duration_since(Instant::now());
        left.map(Some).ok_or(ErrorKind::TimedOut.into())
    }
}

impl Read for Timed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(self.time_left()?)?;
        self.0.read(buffer)
    }
}

impl Write for Timed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.set_write_timeout(self.time_left()?)?;
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
