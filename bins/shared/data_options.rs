//! The data options as flags, made from their declaration in `eva-data`.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use eva_core::Party;
use eva_data::settings::{BY_POSITION, DATA_OPTIONS, DataOption, Given, Kind, MISSING, NEGATIVE};
use eva_data::{DataOptions, Reader};

use crate::events;

/// The data options that were typed. The command must also have an argument `id`.
#[derive(Default)]
pub struct DataFlags(Vec<(&'static DataOption, Vec<String>)>);

impl DataFlags {
    /// Whether none was typed.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those that are meant for `party`. Lists are still as they were typed: see
    /// [`DataOptions::split_lists`].
    pub fn options(&self, party: Party) -> anyhow::Result<DataOptions> {
        let reader = reader();
        let mut options = DataOptions { reader, ..DataOptions::default() };
        let worded = |why: eva_data::Error| anyhow::anyhow!(why.worded(reader));
        for (option, typed) in &self.0 {
            let mut own = meant_for(party, typed).map(String::from).peekable();
            let given = match option.setting.kind {
                Kind::Switch => Some(Given::Switch(true)),
                // A class may be called anything.
                _ if option.setting == NEGATIVE => typed.last().cloned().map(Given::Text),
                Kind::List => own.peek().is_some().then(|| Given::List(own.collect())),
                Kind::Text | Kind::Number => own.last().map(Given::Text),
            };
            given.map(|given| option.set(&mut options, given)).transpose().map_err(worded)?;
        }
        options.check().map_err(worded)?;
        Ok(options)
    }
}

/// Who typed this program's options.
pub fn reader() -> Reader {
    match std::env::var_os("EVA_CALLER") {
        _ if !events::are_on() => Reader::CommandLine,
        Some(language) if language == "R" => Reader::R,
        _ => Reader::Python,
    }
}

/// Those of `values` that are for both owners, or start with `party`'s `alice:` or `bob:`.
pub fn meant_for(party: Party, values: &[String]) -> impl Iterator<Item = &str> {
    let [own, other] = party.ordered("alice:", "bob:");
    let meant = values.iter().filter(move |value| !value.starts_with(other));
    meant.map(move |value| value.strip_prefix(own).unwrap_or(value))
}

fn flag(option: &DataOption) -> Arg {
    let setting = option.setting;
    let flag =
        Arg::new(setting.key).long(setting.long()).help(option.help).help_heading(option.heading);
    match setting.kind {
        Kind::Switch if setting == BY_POSITION => {
            flag.action(ArgAction::SetTrue).conflicts_with("id")
        }
        Kind::Switch => flag.action(ArgAction::SetTrue),
        _ => flag
            .action(if setting == NEGATIVE { ArgAction::Set } else { ArgAction::Append })
            .value_name(option.value_name)
            .allow_negative_numbers(true)
            .allow_hyphen_values(setting == MISSING),
    }
}

impl Args for DataFlags {
    fn augment_args(command: Command) -> Command {
        command.args(DATA_OPTIONS.iter().map(flag))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for DataFlags {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let typed = |option: &'static DataOption| match option.setting.kind {
            Kind::Switch => matches.get_flag(option.setting.key).then(|| (option, Vec::new())),
            _ => Some((option, matches.get_many(option.setting.key)?.cloned().collect())),
        };
        Ok(DataFlags(DATA_OPTIONS.iter().filter_map(typed).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
