//! The live screen.

mod offsets;
mod panel;
pub mod screen;
mod sky;
#[cfg(test)]
mod tests;

use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::{StopSignals, spawn};
use crate::client;
use crate::config::Location;
use crate::report::Report;
use nix::poll::{PollFd, PollFlags, poll};
use ratatui::DefaultTerminal;
use screen::Screen;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

const BETWEEN_REPORTS: Duration = Duration::from_millis(500);
const KEY_WAIT_MS: u8 = 100;
const CTRL_C: u8 = 3;
const CTRL_L: u8 = 12;
const ESCAPE: u8 = 27;

pub struct Monitor {
    signals: StopSignals,
    screen: Screen,
}

impl Monitor {
    /// Fails without a terminal, and does not yet take it over.
    pub fn new() -> Outcome<Self> {
        let is_dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        if is_dumb || !io::stdin().is_terminal() || !io::stdout().is_terminal() {
            let message = "the live screen needs a terminal. Over ssh give -t; \
                           in a script use `gt87 status`";
            return Err(Failure::new(Code::Usage, message));
        }
        Ok(Self {
            signals: StopSignals::catch()?,
            screen: Screen::default(),
        })
    }

    /// Marks the screen as simulated, and offers further keys.
    pub fn simulated(mut self, keys: &'static str) -> Self {
        self.screen.simulation_keys = Some(keys);
        self
    }

    /// `go_on` is asked several times a second, with any key that was pressed.
    pub fn run(mut self, location: Location, go_on: impl FnMut(Option<u8>) -> bool) -> Outcome {
        let reports = keep_fetching(location);
        let shown = ratatui::try_init().and_then(|mut terminal| {
            let shown = self.show(&mut terminal, &reports, go_on);
            // Dropping it would try again, and panic at a terminal that has gone.
            if terminal.show_cursor().is_err() {
                std::mem::forget(terminal);
            }
            shown
        });
        shown
            .and(ratatui::try_restore())
            .map_err(|error| Failure::new(Code::IoErr, format!("cannot use the terminal: {error}")))
    }

    fn show(
        &mut self,
        terminal: &mut DefaultTerminal,
        reports: &Receiver<Outcome<Report>>,
        mut go_on: impl FnMut(Option<u8>) -> bool,
    ) -> io::Result<()> {
        let mut drawn_at_size = None;
        while !self.signals.came() {
            if let Ok(answer) = reports.try_recv() {
                self.screen.answer = Some(answer);
                drawn_at_size = None;
            }
            let size = terminal.size()?;
            if drawn_at_size.replace(size) != Some(size) {
                terminal.draw(|frame| frame.render_widget(&self.screen, frame.area()))?;
            }
            match next_key()? {
                Some(b'q' | b'Q' | CTRL_C | ESCAPE) => break,
                Some(CTRL_L) => {
                    terminal.resize(size.into())?;
                    drawn_at_size = None;
                }
                key if !go_on(key) => break,
                _ => {}
            }
        }
        Ok(())
    }
}

/// On a thread, so that a daemon that hangs does not hang the keys.
fn keep_fetching(location: Location) -> Receiver<Outcome<Report>> {
    let (sender, reports) = mpsc::sync_channel(0);
    spawn("fetch", move || {
        while sender.send(client::require(&location)).is_ok() {
            std::thread::sleep(BETWEEN_REPORTS);
        }
    });
    reports
}

/// Plain bytes will do for these few keys, and show when the terminal has hung up.
fn next_key() -> io::Result<Option<u8>> {
    let stdin = io::stdin();
    let mut waiting = [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)];
    if poll(&mut waiting, KEY_WAIT_MS) != Ok(1) {
        return Ok(None);
    }
    let mut bytes = [0; 32];
    let length = nix::unistd::read(&stdin, &mut bytes)?;
    match bytes[..length] {
        [] => Err(io::ErrorKind::UnexpectedEof.into()),
        // An arrow or a function key.
        [ESCAPE, _, ..] => Ok(None),
        [.., key] => Ok(Some(key)),
    }
}
