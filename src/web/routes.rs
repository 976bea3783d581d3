//! What each address answers.

use super::cache::Cache;
use super::past::{self, PERIODS};
use super::{live, page};
use crate::base::http::{Request, Response};
use crate::client;
use crate::config::Location;
use crate::device::clock;
use crate::report::privacy;
use crate::report::{NoDaemon, Report};

pub const HEADERS: &str = "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; \
    connect-src 'self'; img-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'\r\n\
    X-Content-Type-Options: nosniff\r\nReferrer-Policy: no-referrer\r\nCache-Control: no-store\r\n";
const HTML: &str = "text/html; charset=utf-8";

pub struct Site {
    location: Location,
    shows_position: bool,
    is_simulated: bool,
    now: Cache<Now>,
    past: [Cache<String>; PERIODS.len()],
}

struct Now {
    report: Result<Report, NoDaemon>,
    json: String,
    html: String,
}

impl Site {
    pub fn new(location: Location, shows_position: bool, is_simulated: bool) -> Self {
        Self {
            location,
            shows_position,
            is_simulated,
            now: Cache::default(),
            past: Default::default(),
        }
    }

    pub fn answer(&self, request: Request<'_>) -> Response {
        let named = (request.query.split('&')).find_map(|it| it.strip_prefix("period="));
        let period = PERIODS.iter().position(|(name, _)| Some(*name) == named);
        let now = || self.now.briefly(|| self.ask_daemon());
        match request.path {
            "/" | "/past.html" if named.is_some() && period.is_none() => {
                Response::error("400 Bad Request", "The periods are hour, day and week")
            }
            "/" => Response::ok(
                HTML,
                page::page(&now().html, period.unwrap_or(0), self.is_simulated),
            ),
            "/now.html" => Response::ok(HTML, &now().html),
            "/status.json" => Response::ok("application/json", &now().json),
            "/past.html" => {
                let period = period.unwrap_or(0);
                let html = self.past[period].by_effort(|| {
                    let source = client::history::source(&self.location);
                    let (report, host_time) = (&now().report, clock::now().system.seconds());
                    past::past(&source, report.as_ref().ok(), PERIODS[period].1, host_time)
                });
                Response::ok(HTML, &*html)
            }
            "/page.css" => Response::ok("text/css; charset=utf-8", include_str!("page.css")),
            "/page.js" => Response::ok("text/javascript; charset=utf-8", include_str!("page.js")),
            "/icon.svg" => Response::ok("image/svg+xml", include_str!("icon.svg")),
            _ => Response::error(
                "404 Not Found",
                "The page is at /, and the report at /status.json",
            ),
        }
    }

    fn ask_daemon(&self) -> Now {
        let mut report = client::require(&self.location).map_err(|it| NoDaemon::new(&it.message));
        if !self.shows_position {
            report = report.map(privacy::without_position);
        }
        let json = match &report {
            Ok(report) => serde_json::to_string(report),
            Err(no_daemon) => serde_json::to_string(no_daemon),
        };
        Now {
            json: json.unwrap_or_default() + "\n",
            html: live::sections(&report),
            report,
        }
    }
}
