//! The manual pages and shell completions that the packages ship.

use crate::base::disk;
use crate::base::exit::{Code, Failure, Outcome};
use crate::config;
use chrono::DateTime;
use clap::{Arg, ArgAction, Command};
use clap_complete::{Generator, Shell};
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, italic, roman};
use std::path::Path;
use std::time::SystemTime;
use std::{env, fs, io};

const SOURCE: &str = concat!("gt87 ", env!("CARGO_PKG_VERSION"));

const FILES: [(&str, &str); 7] = [
    (
        "/etc/gt87/gt87.toml",
        "The settings of gt87.service. gt87@NAME.service reads NAME.toml beside it.",
    ),
    (
        "/etc/gt87/gt87.toml.undo",
        "What gt87 setup has changed, for gt87 setup --undo.",
    ),
    (
        "/var/lib/gt87",
        "Stored state, such as the surveyed position. gt87@NAME.service uses /var/lib/gt87-NAME.",
    ),
    (
        "/run/gt87/control.sock",
        "Where commands reach the daemon. gt87@NAME.service uses /run/gt87-NAME/control.sock.",
    ),
    (
        "/run/chrony.gt87*.sock",
        "The sockets of chronyd that the packaged daemon may write to.",
    ),
    (
        "/usr/share/gt87",
        "Configurations for time daemons and monitoring.",
    ),
    ("/usr/share/doc/gt87-refclock", "The manual."),
];

/// Fills `man` and `completions` in the directory.
pub fn write(cli: &Command, directory: &Path) -> Outcome {
    let mut cli = without_hidden(cli).disable_help_subcommand(true);
    cli.build();
    let date = page_date();
    let man = directory.join("man");
    write_command_pages(&cli, &date, &man)?;
    save(&man, "gt87.toml.5", settings_page(&date).as_bytes())?;

    let completions = directory.join("completions");
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut cli, "gt87", &mut script);
        save(&completions, &shell.file_name("gt87"), &script)?;
    }
    Ok(())
}

/// Completion scripts would offer hidden commands, and clap cannot remove one.
fn without_hidden(cli: &Command) -> Command {
    let visible = cli.get_subcommands().filter(|sub| !sub.is_hide_set());
    Command::new("gt87")
        .version(env!("CARGO_PKG_VERSION"))
        .about(cli.get_about().cloned().unwrap_or_default())
        .subcommand_required(true)
        .subcommands(visible.cloned())
}

/// Today, or the date that a reproducible build asks for.
fn page_date() -> String {
    let asked = env::var("SOURCE_DATE_EPOCH").ok();
    asked
        .and_then(|seconds| DateTime::from_timestamp(seconds.parse().ok()?, 0))
        .unwrap_or_else(|| SystemTime::now().into())
        .date_naive()
        .to_string()
}

fn write_command_pages(command: &Command, date: &str, directory: &Path) -> Outcome {
    let name = command.get_display_name().unwrap_or(command.get_name());
    let man = Man::new(command.clone())
        .title(name.to_uppercase())
        .date(date)
        .source(SOURCE);
    let mut page = Vec::new();
    man.render(&mut page)
        .map_err(|error| cannot_write(&directory.join(man.get_filename()), &error))?;

    let mut ending = Roff::new();
    if name == "gt87" {
        list_files(&mut ending);
        see_also(&mut ending, &[("gt87.toml", 5), ("chronyd", 8)]);
    } else {
        see_also(&mut ending, &[("gt87", 1), ("gt87.toml", 5)]);
    }
    page.extend(ending.to_roff().bytes());
    save(directory, &man.get_filename(), &page)?;

    command
        .get_subcommands()
        .try_for_each(|sub| write_command_pages(sub, date, directory))
}

/// Each key is described by its flag's help.
fn settings_page(date: &str) -> String {
    let mut page = Roff::new();
    page.control("TH", ["GT87.TOML", "5", date, SOURCE])
        .control("SH", ["NAME"])
        .text([roman(
            "gt87.toml - settings of the Furuno GT-87 reference clock driver",
        )])
        .control("SH", ["DESCRIPTION"])
        .text([
            roman("A TOML file without tables. Each key is a flag of "),
            bold("gt87-run"),
            roman("(1) without its dashes, and the flag wins. An unknown key is an error."),
        ])
        .control("PP", [])
        .text([roman(
            "Whole numbers, true and false stand bare. Paths, words, dates and durations stand in quotes.",
        )])
        .control("PP", [])
        .text([
            roman("After a change, run "),
            bold("gt87 config check"),
            roman(" and restart the service."),
        ])
        .control("SH", ["SETTINGS"]);

    let mut heading = None;
    for (key, flag) in config::keys(&config::schema()) {
        if flag.get_help_heading() != heading {
            heading = flag.get_help_heading();
            page.control("SS", [heading.unwrap_or("Other")]);
        }
        describe_setting(&mut page, key, flag);
    }

    page.control("SH", ["EXAMPLE"])
        .control("nf", [])
        .text([roman(r#"device = "/dev/ttyAMA0""#)])
        .text([roman(r#"pps = "/dev/pps0""#)])
        .text([roman(r#"sock = "/run/chrony.gt87.sock""#)])
        .control("fi", []);
    list_files(&mut page);
    see_also(&mut page, &[("gt87", 1), ("gt87-config", 1)]);
    page.render()
}

fn describe_setting(page: &mut Roff, key: &str, flag: &Arg) {
    page.control("TP", [])
        .text([bold(key), roman(" = "), italic(value_syntax(flag))]);

    let help = flag.get_long_help().or(flag.get_help());
    let help = help.map(ToString::to_string).unwrap_or_default();
    let mut paragraphs: Vec<String> = help.split("\n\n").map(str::to_owned).collect();
    if matches!(flag.get_action(), ArgAction::Append) {
        paragraphs.push("Takes one value or a list.".to_owned());
    }
    for choice in flag.get_possible_values() {
        if let Some(meaning) = choice.get_help() {
            paragraphs.push(format!("{}: {meaning}", choice.get_name()));
        }
    }
    if let Some(default) = flag.get_default_values().first() {
        paragraphs.push(format!("Default: {}", default.to_string_lossy()));
    }
    for (index, paragraph) in paragraphs.into_iter().enumerate() {
        if index > 0 {
            page.control("IP", []);
        }
        page.text([roman(paragraph)]);
    }
}

fn value_syntax(flag: &Arg) -> String {
    let choices = flag.get_possible_values();
    if choices.is_empty() {
        let name = flag.get_value_names().unwrap_or_default().join(" ");
        return name.replace("BOOL", "true|false");
    }
    let names: Vec<&str> = choices.iter().map(|choice| choice.get_name()).collect();
    names.join("|")
}

fn list_files(page: &mut Roff) {
    page.control("SH", ["FILES"]);
    for (path, purpose) in FILES {
        page.control("TP", [])
            .text([italic(path)])
            .text([roman(purpose)]);
    }
}

fn see_also(page: &mut Roff, others: &[(&str, u8)]) {
    page.control("SH", ["SEE ALSO"]);
    for (index, (name, section)) in others.iter().enumerate() {
        let comma = if index + 1 < others.len() { "," } else { "" };
        page.text([bold(*name), roman(format!("({section}){comma}"))]);
    }
}

fn save(directory: &Path, name: &str, contents: &[u8]) -> Outcome {
    let path = directory.join(name);
    fs::create_dir_all(directory)
        .and_then(|()| fs::write(&path, contents))
        .map_err(|error| cannot_write(&path, &error))
}

fn cannot_write(path: &Path, error: &io::Error) -> Failure {
    let path = path.display();
    let cause = disk::explain(error, "Name a directory that you can write to");
    let message = format!("cannot write {path}: {cause}");
    Failure::new(Code::CantCreate, message)
}
