//! A value that is one of a few words, in any case and with any punctuation.

use crate::base::typed::{did_you_mean, is_same_word};
use crate::esip::Model;
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, Command, ValueEnum};
use std::ffi::OsStr;
use tracing::level_filters::LevelFilter;

#[derive(Clone)]
pub struct Choice<T>(Vec<(PossibleValue, T)>);

pub fn of<T: ValueEnum>() -> Choice<T> {
    let named = |value: &T| Some((value.to_possible_value()?, value.clone()));
    Choice(T::value_variants().iter().filter_map(named).collect())
}

/// Each value has its name, and after that any other words for it, with spaces between them.
pub fn among<T, const N: usize>(choices: [(&'static str, T); N]) -> Choice<T> {
    let named = |(words, value): (&'static str, T)| {
        let mut words = words.split(' ');
        let name = PossibleValue::new(words.next().unwrap_or_default());
        (name.aliases(words), value)
    };
    Choice(choices.map(named).into())
}

pub fn model() -> Choice<Model> {
    among(Model::KNOWN.map(|model| (model.keys, model)))
}

pub fn log_level() -> Choice<LevelFilter> {
    among([
        ("off none 0", LevelFilter::OFF),
        ("error err errors 1", LevelFilter::ERROR),
        ("warn warning warnings 2", LevelFilter::WARN),
        ("info information informational 3", LevelFilter::INFO),
        ("debug 4", LevelFilter::DEBUG),
        ("trace 5", LevelFilter::TRACE),
    ])
}

impl<T: Clone> Choice<T> {
    fn choose(&self, text: &str) -> Result<T, String> {
        let is_named = |choice: &PossibleValue| {
            (choice.get_name_and_aliases()).any(|word| is_same_word(text, word))
        };
        if let Some((_, value)) = self.0.iter().find(|(choice, _)| is_named(choice)) {
            return Ok(value.clone());
        }
        let choices = || self.0.iter().map(|(choice, _)| choice);
        let names: Vec<_> = choices().map(PossibleValue::get_name).collect();
        let offer = did_you_mean(
            text,
            choices().flat_map(PossibleValue::get_name_and_aliases),
        );
        Err(format!("write one of {}.{offer}", names.join(", ")))
    }
}

impl<T: Clone + Send + Sync + 'static> TypedValueParser for Choice<T> {
    type Value = T;

    fn parse_ref(
        &self,
        command: &Command,
        arg: Option<&Arg>,
        value: &OsStr,
    ) -> Result<T, clap::Error> {
        let choice = self.clone();
        (move |text: &str| choice.choose(text)).parse_ref(command, arg, value)
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.iter().map(|(choice, _)| choice.clone())))
    }
}
