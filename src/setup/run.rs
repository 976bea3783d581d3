//! The command from start to end: find, offer, plan, ask, apply, wait.

use super::apply::{Transaction, files, start_survey};
use super::dialogue::Dialogue;
use super::find::{self, Consumer, Systemd};
use super::instance::Instance;
use super::keys::Keys;
use super::offers::{self, Offers};
use super::options::Options;
use super::plan::{FileChange, Plan, Record};
use super::propose::{Found, propose};
use super::summary::{Ending, Summary};
use super::takeover::Takeover;
use super::{undo, wait};
use crate::base::exit::{Code, Failure, Outcome};
use crate::base::process::print;
use crate::config::{Given, Settings, file};
use crate::probe::time_daemon::Input;

const SETTINGS_STAY: &str = "The receiver may keep the new settings until it loses power. \
    `gt87 receiver show` lists them, and `gt87 receiver set` changes one";

type Reader<'a> = Option<(&'a Consumer, &'a Input)>;

struct Run<'a> {
    options: &'a Options,
    instance: Instance,
    dialogue: Dialogue,
    summary: Summary,
    /// Present from the moment that gpsd may have been stopped.
    interrupted_gpsd: Option<Takeover>,
}

pub fn run(options: &Options, flags: Given) -> Outcome {
    let mut run = Run {
        options,
        instance: Instance::of(&flags),
        dialogue: Dialogue::new(options),
        summary: Summary::default(),
        interrupted_gpsd: None,
    };
    run.summary.config = run.instance.config.clone();
    let result = run
        .check_operator(&flags)
        .and_then(|()| match options.undo {
            true => undo::undo(options, &run.instance, &mut run.dialogue, &mut run.summary),
            false => run.set_up(flags).map_err(|it| run.give_gpsd_back(it)),
        });
    let result = result.map_err(|failure| match run.summary.changed {
        true => failure,
        false => Failure::new(
            failure.code,
            format!("{failure}.\nThe host is as it was found."),
        ),
    });
    if options.json {
        print(
            &run.summary
                .to_json(&run.dialogue.warnings, result.as_ref().err()),
        )?;
    }
    result
}

impl Run<'_> {
    fn check_operator(&self, flags: &Given) -> Outcome {
        let Options {
            yes,
            dry_run,
            no_start,
            undo,
            ..
        } = *self.options;
        // Only root can see who has a port open.
        let needs_root = !undo && (!flags.contains_key("device") || !(dry_run || no_start));
        if needs_root && !nix::unistd::geteuid().is_root() {
            let message = "setup needs root, to see which ports are in use and to change the host. Run it with sudo";
            Err(Failure::new(Code::NoPerm, message))
        } else if !(self.dialogue.can_ask || yes || dry_run || undo) {
            let message = "there is no terminal to ask on. Add --dry-run to see the plan, or --yes to go ahead";
            Err(Failure::new(Code::Usage, message))
        } else {
            Ok(())
        }
    }

    fn set_up(&mut self, flags: Given) -> Outcome {
        let options = self.options;
        let config = files::read(&self.instance.config)?;
        let file = config.as_ref().map(|_| file::read(&self.instance.config));
        let keys = &mut Keys::new(flags, file.transpose()?.unwrap_or_default());
        self.check_early(keys)?;
        let systemd = self.systemd(keys)?;

        let mut consumer = find::consumer(options, keys, &mut self.dialogue)?;
        let mut takeover = Takeover::offer(keys, systemd.as_ref(), &mut self.dialogue)?;
        if let Some(takeover) = &mut takeover {
            takeover.adopt(keys, consumer.as_mut())?;
        }
        let consumer = consumer.as_ref();
        self.summary.time_daemon = consumer.map(|it| (it.flavour, it.daemon.config.path.clone()));
        let input = consumer
            .map(|it| find::outputs(it, &self.instance, keys))
            .transpose()?;
        let reader = consumer.zip(input.as_ref());

        let settings = self.settings(keys)?;
        let dialogue = &mut self.dialogue;
        let (daemon, heard) = match &takeover {
            Some(takeover) if options.dry_run || !takeover.can_stop_gpsd() => {
                takeover.take_gpsds_word(keys, dialogue);
                (None, None)
            }
            _ => {
                self.interrupted_gpsd.clone_from(&takeover);
                takeover.iter().try_for_each(|it| it.stop_gpsd(dialogue))?;
                let receiver = find::receiver(&settings, keys, dialogue)?;
                let heard = find::pulse(&receiver, &settings, options.timeout, keys, dialogue)?;
                (receiver.daemon, heard)
            }
        };
        let daemon = daemon.as_ref();
        self.summary.labels_confirmed = find::labels(
            heard.as_ref(),
            daemon,
            consumer,
            !options.no_start,
            keys,
            dialogue,
        )?;
        let offers = offers::make(options, &settings, keys, dialogue)?;
        let settings = self.settings(keys)?;
        settings.check()?;
        (settings.warnings().into_iter()).for_each(|it| self.dialogue.warn(it));
        self.summary.settings = Some(settings.clone());

        let found = Found {
            instance: &self.instance,
            config,
            keys,
            reader,
            report: daemon.map(|watch| &watch.report),
            systemd,
            takeover: takeover.as_ref(),
        };
        let mut plan = propose(&found, &mut self.dialogue)?;
        plan.survey_minutes = offers.survey_minutes;
        self.summary.plan = plan.clone();
        self.dialogue.say(&match plan.is_empty() {
            true => "\nThere is nothing to change.".into(),
            false => plan.to_string(),
        });
        if options.dry_run {
            self.dialogue
                .say("This was a dry run, so nothing was changed.");
            self.summary.ending = Ending::Planned;
            return Ok(());
        }
        if !plan.is_empty() {
            self.dialogue.consent_to_plan()?;
        }
        let before = Settings::merge(&Given::new(), &keys.file);
        let sends_settings = !options.no_start
            && !settings.receiver.read_only
            && before.is_ok_and(|before| before.receiver != settings.receiver);
        (self.carry_out(&plan, &settings, reader)).map_err(|failure| match sends_settings {
            true => Failure::new(failure.code, format!("{failure}.\n{SETTINGS_STAY}")),
            false => failure,
        })?;
        self.conclude(&plan, &offers, &settings, reader);
        Ok(())
    }

    fn give_gpsd_back(&mut self, failure: Failure) -> Failure {
        let started = (self.interrupted_gpsd.take()).map(|it| it.start_gpsd_again(&self.dialogue));
        let Some(Err(left)) = started else {
            return failure;
        };
        self.summary.changed = true;
        Failure::new(
            failure.code,
            format!("{failure}.\nWhile putting things back, {left}"),
        )
    }

    fn check_early(&self, keys: &Keys) -> Outcome {
        if self.options.survey.is_some() && keys.settings()?.receiver.read_only {
            let message =
                "--survey has to send a command, which `read-only` forbids. Leave one out";
            return Err(Failure::new(Code::Usage, message));
        }
        if !self.options.dry_run {
            undo::load(&self.instance)?;
        }
        keys.check_early()
    }

    fn settings(&self, keys: &Keys) -> Outcome<Settings> {
        let mut settings = keys.settings()?;
        self.instance.locate(&mut settings.location);
        Ok(settings)
    }

    fn systemd(&mut self, keys: &Keys) -> Outcome<Option<Systemd>> {
        if self.options.no_start {
            return Ok(None);
        }
        match find::services(&self.instance, keys) {
            Err(failure) if self.options.dry_run => {
                self.dialogue.warn(failure.message);
                Ok(None)
            }
            result => result.map(Some),
        }
    }

    fn carry_out(&mut self, plan: &Plan, settings: &Settings, reader: Reader) -> Outcome {
        let mut transaction = Transaction::default();
        let result = transaction.apply(plan, &self.record(plan)?, &self.dialogue);
        let Err(failure) = result.and_then(|()| self.see_it_serve(settings, reader)) else {
            self.summary.changed = !plan.is_empty();
            return Ok(());
        };
        if transaction.has_changed_something() {
            self.dialogue
                .progress("That failed, so everything is put back ...");
        }
        let left = transaction.take_back(&self.dialogue);
        self.summary.changed = !left.is_empty();
        let left = left
            .iter()
            .map(|it| format!(".\nWhile putting things back, {it}"));
        Err(Failure::new(
            failure.code,
            failure.message + &left.collect::<String>(),
        ))
    }

    /// The change that this plan makes to the record for `--undo`.
    fn record(&self, plan: &Plan) -> Outcome<FileChange> {
        let (earlier, before): (Option<Record>, _) = undo::load(&self.instance)?.unzip();
        let record = earlier.unwrap_or_default().after(plan).contents();
        let record = record.map_err(|cause| Failure::new(Code::Config, cause))?;
        let is_needed = !(plan.files.is_empty() && plan.calls.is_empty());
        Ok(FileChange {
            path: self.instance.undo_record(),
            after: if is_needed {
                Some(record)
            } else {
                before.clone()
            },
            before,
        })
    }

    fn see_it_serve(&mut self, settings: &Settings, reader: Reader) -> Outcome {
        if self.options.no_start {
            self.summary.ending = Ending::Written;
            return Ok(());
        }
        let report = wait::wait(settings, reader, self.options.timeout, &self.dialogue)?;
        for output in report.outputs {
            if let Some(problem) = output.problem {
                (self.dialogue).warn(format!("{} {}: {problem}", output.kind, output.target));
            }
        }
        (self.summary.ending, self.summary.selected) = (Ending::Serving, reader.is_some());
        Ok(())
    }

    fn conclude(&mut self, plan: &Plan, offers: &Offers, settings: &Settings, reader: Reader) {
        let consumer = reader.map(|(consumer, _)| consumer);
        let own_unit = self.instance.unit();
        let mut lines = vec![match (self.options.no_start, consumer) {
            (false, Some(consumer)) => format!(
                "{} has selected the receiver. This host serves the receiver's time from now on, and after each boot.",
                consumer.flavour.name()
            ),
            (false, None) => "gt87 serves time from now on, and after each boot.".into(),
            (true, _) if plan.files.is_empty() => "No service was touched.".into(),
            (true, _) => format!(
                "The files are written, and no service was touched. For them to take effect, restart {}.",
                consumer.map_or(own_unit.clone(), |it| format!(
                    "{} and {own_unit}",
                    it.unit()
                ))
            ),
        }];
        if let Some(minutes) = plan.survey_minutes {
            // Time is served without it, so its failure takes nothing back.
            match start_survey(minutes, settings, &self.dialogue) {
                Ok(outcome) => lines.push(outcome),
                Err(failure) => self
                    .dialogue
                    .warn(format!("the survey has not begun: {failure}")),
            }
        }
        if !self.summary.labels_confirmed {
            lines.push("The setting `labels` is unconfirmed, so the time may be one second off; see the warning above.".into());
        }
        let undo = [("setup --undo", "take this back")].into_iter();
        let next = offers
            .left
            .iter()
            .copied()
            .chain(undo.filter(|_| !plan.files.is_empty()));
        lines.extend(
            next.map(|(words, aim)| format!("To {aim}, run {}.", self.instance.command(words))),
        );
        self.dialogue.say(&format!("\n{}", lines.join("\n")));
    }
}
