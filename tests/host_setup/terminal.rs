//! An operator at a terminal, who reads each question before answering it.

use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::process::Child;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::host::{Ended, Host, open_pty};
use crate::support::wait_for;

pub struct Terminal {
    child: Child,
    keyboard: File,
    screen: Arc<Mutex<String>>,
    reader: JoinHandle<()>,
    /// How much of the screen has been read.
    seen: usize,
}

impl Terminal {
    pub fn setup(host: &Host, words: &str) -> Self {
        let mut command = host.command("gt87", &format!("setup {words}"));
        let (keyboard, slave) = open_pty();
        let mut options = File::options();
        options.read(true).write(true).custom_flags(libc::O_NOCTTY);
        let side = || options.open(&slave).unwrap();
        let child = command.stdin(side()).stdout(side()).stderr(side()).spawn();
        let screen = Arc::<Mutex<String>>::default();
        let (mut output, shown) = (keyboard.try_clone().unwrap(), Arc::clone(&screen));
        let reader = thread::spawn(move || {
            let mut bytes = [0; 4096];
            // Ends in an error, when the child has closed its side.
            while let Ok(length @ 1..) = output.read(&mut bytes) {
                let text = String::from_utf8_lossy(&bytes[..length]).replace('\r', "");
                print!("{text}");
                shown.lock().unwrap().push_str(&text);
            }
        });
        Self {
            child: child.unwrap(),
            keyboard,
            screen,
            reader,
            seen: 0,
        }
    }

    #[track_caller]
    pub fn sees(&mut self, text: &str) -> &mut Self {
        self.seen +=
            text.len() + wait_for(text, || self.screen.lock().unwrap()[self.seen..].find(text));
        self
    }

    #[track_caller]
    pub fn answers(&mut self, question: &str, answer: &str) -> &mut Self {
        writeln!(self.sees(question).keyboard, "{answer}").unwrap();
        self
    }

    pub fn interrupts(&mut self) {
        kill(Pid::from_raw(self.child.id().cast_signed()), Signal::SIGINT).unwrap();
    }

    #[track_caller]
    pub fn ended(mut self) -> Ended {
        let status = wait_for("the end of setup", || self.child.try_wait().unwrap());
        self.reader.join().unwrap();
        let text = self.screen.lock().unwrap().clone();
        Ended {
            code: status.code(),
            stdout: text.clone(),
            text,
        }
    }
}
