//! chronyd: its configuration, and its sources as chronyc lists them.

use super::{
    Config, Input, Kind, Refclock, Selection, Source, TimeDaemon, conf_files, files_ending,
    value_of,
};
use crate::probe::files::read_config;
use crate::probe::process::Process;
use crate::probe::sys::glob;
use std::path::Path;
use std::process::{Command, Stdio};

pub const COMMAND_LINE: &str = "its command line";
/// Those that take a value.
const SHORT_OPTIONS: &str = "fFlLPtu";
/// chronyd cuts its arguments into words where they lie, so only such a word shows where one began.
const DIRECTIVES: [&str; 9] = [
    "include",
    "confdir",
    "refclock",
    "minsources",
    "bindcmdaddress",
    "cmdport",
    "server",
    "pool",
    "peer",
];

#[derive(Default)]
struct Reader {
    config: Config,
    /// Of every driver, since a default name holds the count.
    refclocks: usize,
    command_socket: Option<String>,
    command_port: Option<u16>,
}

pub fn inspect(process: Option<&Process>, usual: &Path) -> TimeDaemon {
    let reader = read_all(process, usual);
    let ask = || ask(reader.command_socket, reader.command_port);
    TimeDaemon::new(Kind::Chronyd, process, reader.config, ask)
}

/// The configuration, and the command socket if it names one. chronyd is asked nothing.
pub fn read(process: Option<&Process>, usual: &Path) -> (Config, Option<String>) {
    let reader = read_all(process, usual);
    (reader.config, reader.command_socket)
}

fn read_all(process: Option<&Process>, usual: &Path) -> Reader {
    let mut reader = Reader {
        config: Config::of(process, SHORT_OPTIONS, &["f"], usual),
        ..Reader::default()
    };
    // Directives on the command line replace the file.
    let line = process.map(|process| process.command_line(SHORT_OPTIONS));
    let directives = line.unwrap_or_default().operands;
    if directives.is_empty() {
        reader.file(&reader.config.path.clone());
    } else {
        reader.config.path = COMMAND_LINE.into();
    }
    for directive in
        directives.chunk_by(|_, next| !next.contains(' ') && !DIRECTIVES.contains(&next.as_str()))
    {
        reader.line(COMMAND_LINE, &directive.join(" "));
    }
    reader
}

impl Reader {
    fn file(&mut self, path: &Path) {
        for (origin, line) in self.config.lines_of(path) {
            self.line(&origin, &line);
        }
    }

    /// A comment needs no care: its first word is no directive.
    fn line(&mut self, origin: &str, line: &str) {
        let words: Vec<_> = line.split_whitespace().collect();
        let Some((directive, rest)) = words.split_first() else {
            return;
        };
        match (directive.to_ascii_lowercase().as_str(), rest) {
            ("include", [pattern]) => {
                if let Some((folder, "*" | "*.conf")) = pattern.rsplit_once('/')
                    && !folder.contains(['*', '?', '['])
                {
                    self.config.add_drop_in_folder(folder.as_ref());
                }
                glob(pattern).iter().for_each(|file| self.file(file));
            }
            ("confdir", folders) => {
                for folder in folders {
                    self.config.add_drop_in_folder(folder.as_ref());
                }
                conf_files(folders).iter().for_each(|file| self.file(file));
            }
            ("sourcedir", folders) => self.sources(folders),
            ("server" | "pool", [name, options @ ..]) => {
                self.config.add_server(name, value_of(options, "port"))
            }
            ("allow" | "deny", _) => self.config.access_rules.push(origin.into()),
            ("refclock", [driver, parameter, options @ ..]) => {
                self.refclock(origin, driver, parameter, options)
            }
            ("minsources", [count]) => {
                self.config.quorum = count.parse().ok().filter(|&count| count > 1)
            }
            ("bindcmdaddress", [path]) if path.starts_with('/') => {
                self.command_socket = Some((*path).into())
            }
            ("cmdport", [port]) => self.command_port = port.parse().ok(),
            _ => {}
        }
    }

    /// These files hold nothing but servers, so one that cannot be read hides no reference clock.
    fn sources(&mut self, folders: &[&str]) {
        for file in files_ending(folders, "sources") {
            for line in read_config(&file).unwrap_or_default().lines() {
                let words: Vec<_> = line.split_whitespace().collect();
                if let ["server" | "pool", name, options @ ..] = &words[..] {
                    self.config.add_server(name, value_of(options, "port"));
                }
            }
        }
    }

    fn refclock(&mut self, origin: &str, driver: &str, parameter: &str, options: &[&str]) {
        let parameter = parameter.split(':').next().unwrap_or_default();
        if driver == "PHC" {
            self.config.phcs.push((parameter.into(), origin.into()));
        }
        if driver == "PPS" && value_of(options, "lock").is_some() {
            self.config.locked_pulses.push(origin.into());
        }
        let input = match driver {
            "SOCK" => Some(Input::Sock(parameter.into())),
            "SHM" => parameter.parse().ok().map(Input::Shm),
            _ => None,
        };
        let default_name = match self.refclocks {
            index @ ..10 => format!("{driver:.3}{index}"),
            index => format!("{driver:.2}{:02}", index % 100),
        };
        self.refclocks += 1;
        let name = value_of(options, "refid").map_or(default_name, String::from);
        let offset = value_of(options, "offset").and_then(|offset| offset.parse().ok());
        let has = |name| {
            options
                .iter()
                .any(|option| option.eq_ignore_ascii_case(name))
        };
        self.config.refclocks.extend(input.map(|input| Refclock {
            input,
            refid: name.clone(),
            name,
            offset: offset.unwrap_or(0.0),
            noselect: has("noselect"),
            prefer: has("prefer"),
            as_pulse: has("pps"),
            origin: origin.into(),
        }));
    }
}

fn ask(socket: Option<String>, port: Option<u16>) -> Result<Vec<Source>, String> {
    let list = |command| chronyc(socket.as_deref(), port, command);
    let mut sources: Vec<_> = list("sources")?.lines().filter_map(source).collect();
    // Only root may ask this, and only since chrony 4.0.
    for row in list("selectdata").unwrap_or_default().lines() {
        let mut fields = row.split(',');
        let (state, name) = (fields.next().unwrap_or_default(), fields.next());
        if let Some(source) = sources.iter_mut().find(|it| Some(it.name.as_str()) == name) {
            source.state = state.chars().next();
        }
    }
    Ok(sources)
}

fn chronyc(socket: Option<&str>, port: Option<u16>, command: &str) -> Result<String, String> {
    let mut chronyc = Command::new("chronyc");
    if let Some(socket) = socket.filter(|&socket| socket != "/") {
        chronyc.args(["-h", &format!("{socket},127.0.0.1,::1")]);
    }
    if let Some(port) = port.filter(|&port| port != 0) {
        chronyc.args(["-p", &port.to_string()]);
    }
    let output = chronyc
        .args(["-n", "-c", "-m", "retries 1", command])
        .stdin(Stdio::null())
        .output()
        .map_err(|error| format!("cannot run chronyc: {error}"))?;
    let answer = String::from_utf8_lossy(&output.stdout);
    if !output.status.success() {
        let complaint = answer + String::from_utf8_lossy(&output.stderr);
        return Err(format!("chronyc says \"{}\"", complaint.trim()));
    }
    Ok(answer.into())
}

/// A row of `chronyc -c sources`.
pub fn source(row: &str) -> Option<Source> {
    let [_mode, state, name, _stratum, _poll, reach, ..] = row.split(',').collect::<Vec<_>>()[..]
    else {
        return None;
    };
    let selection = match state {
        "*" => Selection::Selected,
        "+" | "-" => Selection::Acceptable,
        "x" => Selection::Falseticker,
        _ => Selection::Unusable,
    };
    Some(Source {
        name: name.into(),
        selection,
        is_reached: reach != "0",
        state: (state == "~").then_some('~'),
    })
}
