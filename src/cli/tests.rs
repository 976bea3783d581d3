use super::*;
use crate::config::file::check_value;
use clap::{Arg, Command};
use std::any::TypeId;

fn every_flag(command: &Command) -> Vec<Arg> {
    let inner = command.get_subcommands().flat_map(every_flag);
    command.get_arguments().cloned().chain(inner).collect()
}

/// Fails for a new flag that uses one of clap's own parsers instead of those in `config`.
#[test]
fn every_choice_and_whole_number_of_every_subcommand_may_be_typed_loosely() {
    let whole = [
        TypeId::of::<u8>(),
        TypeId::of::<u16>(),
        TypeId::of::<u32>(),
        TypeId::of::<u64>(),
    ];
    let mut tried = 0;
    for flag in every_flag(&flags::with_false(Cli::command())) {
        let takes = |text: &str| check_value(&flag, "flag", text).is_ok();
        let choices = flag.get_possible_values().into_iter();
        let mut spellings: Vec<_> = choices
            .map(|choice| choice.get_name().to_uppercase().replace('-', "_"))
            .collect();
        if whole
            .iter()
            .any(|kind| flag.get_value_parser().type_id() == *kind)
        {
            let numbers = ["20", "38400"].into_iter().filter(|number| takes(number));
            spellings.extend(numbers.map(|number| format!("{number}.0")));
        }
        for text in spellings
            .iter()
            .filter(|_| flag.get_action().takes_values())
        {
            assert!(takes(text), "{} refuses {text}", flag.get_id());
            tried += 1;
        }
    }
    assert!(tried > 100, "{tried}");
}

#[test]
fn a_value_with_spaces_needs_no_quotes_where_its_words_can_be_nothing_else() {
    let rejoined = |line: &str| {
        let words = flags::rejoin(&Cli::command(), line.split(' ').map(Into::into));
        words.join("|".as_ref()).into_string().unwrap()
    };
    for (line, words) in [
        (
            "gt87 run --cable-delay 150 ns --shm 1",
            "gt87|run|--cable-delay|150 ns|--shm|1",
        ),
        (
            "gt87 config show --holdover=1 h -h",
            "gt87|config|show|--holdover=1 h|-h",
        ),
        (
            "gt87 survey --hold -3.5, -7, 31 --json",
            "gt87|survey|--hold|-3.5, -7, 31|--json",
        ),
        (
            "gt87 receiver apply --frequency 10 MHz -y",
            "gt87|receiver|apply|--frequency|10 MHz|-y",
        ),
        (
            "gt87 record --holdover 1h file",
            "gt87|record|--holdover|1h|file",
        ),
        (
            "gt87 record --holdover 1 h file",
            "gt87|record|--holdover|1 h|file",
        ),
        ("gt87 run --sock a b", "gt87|run|--sock|a|b"),
    ] {
        assert_eq!(rejoined(line), words);
    }
}
