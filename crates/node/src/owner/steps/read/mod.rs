//! Reading an owner's table by its data set's settings, and saying all that is wrong with it.

pub mod stamp;

use std::rc::Rc;

use eva_core::Party;
use eva_data::{ClassNames, DataOptions, Error, Gaps, Join, Needs, ReadOptions, Table, is_among};
use eva_wire::{Cause, Failure};
use tracing::warn;

use crate::common::failure::{Result, role_of};
use crate::common::key::own_key;
use crate::common::refusal::{Mistake, Outage, Unusable};
use crate::common::request::{Split, Training};
use crate::config::dataset::{Dataset, DatasetKind};
use crate::owner::context::Context;
use crate::owner::context::advice::Advice;
use crate::owner::loading::exporter::NoExport;
use crate::owner::loading::{NotLoaded, load, memory_to_load};
use crate::owner::state::command_error;
use crate::owner::state::store::{ModelShare, Remembered};
use stamp::{Stamp, take_stamp};

/// One of this owner's data sets.
#[derive(Clone, Copy)]
pub struct Source<'j> {
    party: Party,
    pub name: &'j str,
    pub dataset: &'j Dataset,
}

impl Source<'_> {
    /// Says whose data is at fault. The cause must hold no cell values.
    pub fn fault(&self, cause: impl Advice) -> Failure {
        let cause = cause.for_reader(self.dataset.reader());
        Failure::refusal(Cause::Data, format!("{}'s {}: {cause}", self.party, self.name))
            .at(role_of(self.party), None)
    }
}

/// What a table is read for.
#[derive(Clone, Copy)]
pub enum Use<'a> {
    Training(&'a Training),
    Prediction(&'a ModelShare),
    Evaluation(&'a ModelShare),
}

/// A table, and what its columns are for.
pub struct Opened<'j> {
    pub source: Source<'j>,
    pub table: Table,
    pub options: DataOptions,
    /// This owner's ID columns, with commas between them.
    pub key: Option<String>,
    /// The columns that are not features.
    pub reserved: Vec<String>,
    /// With `--local`, the other file's columns.
    pub other_columns: Option<Vec<String>>,
    pub stamp: Option<Rc<Stamp>>,
    /// Whether a formula works out the columns, and says which rows have gaps.
    pub has_formula: bool,
}

impl<'a> Use<'a> {
    pub fn split(self) -> Split {
        match self {
            Use::Training(training) => training.split,
            Use::Prediction(model) | Use::Evaluation(model) => model.partition,
        }
    }

    pub fn label(self) -> Option<&'a str> {
        match self {
            Use::Training(training) => Some(&training.label),
            Use::Evaluation(model) => Some(&model.label_column),
            Use::Prediction(_) => None,
        }
    }

    pub fn model(self) -> Option<&'a ModelShare> {
        match self {
            Use::Training(_) => None,
            Use::Prediction(model) | Use::Evaluation(model) => Some(model),
        }
    }
}

impl Opened<'_> {
    pub fn excluded(&self) -> Vec<&str> {
        self.reserved.iter().map(String::as_str).collect()
    }

    /// What a model must know to read new files as this one was read.
    pub fn remembered(&self) -> Remembered {
        let skips_unlabelled = self.options.skip_unlabelled;
        let link = self.options.choices.link.iter().map(ToString::to_string).collect();
        let is_join_hidden = self.options.is_join_hidden();
        Remembered { values: self.table.values().clone(), skips_unlabelled, is_join_hidden, link }
    }

    pub fn may_leave_out(&self) -> bool {
        self.has_formula
            || self.options.skip_unlabelled
            || self.table.values().gaps == Some(Gaps::Drop)
    }

    /// What a row must have. Under a config only the data set decides that, and neither the
    /// client's `--positive` nor its choice of a model.
    pub fn needs<'u>(&self, purpose: Use<'u>, provides_labels: bool) -> Needs<'u> {
        let (dataset, drops_gaps) =
            (self.source.dataset, self.table.values().gaps == Some(Gaps::Drop));
        let is_local = dataset.kind == DatasetKind::Local;
        let filled = match purpose.model() {
            _ if !drops_gaps || self.has_formula => Vec::new(),
            Some(model) if is_local => model.preparation.column_names().map(String::from).collect(),
            _ if is_local => self.table.chosen_columns(&self.options.choices, &self.excluded()),
            // A column that the client calls the label still counts, unless the owner does too.
            _ => {
                let key =
                    Vec::from_iter(dataset.id.iter().flat_map(|id| self.table.key_columns(id)));
                let reserved = dataset.reserved_columns().chain(key.iter().map(String::as_str));
                self.table.chosen_columns(&self.options.choices, &Vec::from_iter(reserved))
            }
        };
        let negative = self.options.negative.clone();
        let classes = match purpose {
            _ if !self.options.skip_unlabelled => ClassNames::default(),
            Use::Training(training) if is_local => {
                ClassNames { positive: training.positive.clone(), negative }
            }
            Use::Evaluation(ModelShare { label: Some(coding), .. }) if is_local => coding.names(),
            _ => ClassNames { positive: dataset.positive.clone(), negative },
        };
        let label = purpose.label().filter(|_| provides_labels && self.may_leave_out());
        Needs { filled, label: label.map(|label| (label, classes)) }
    }
}

/// The data set that the order names, if its file is small enough to read.
pub fn named_source<'j>(cx: &Context<'j>, index: usize) -> Result<Source<'j>> {
    let name = &cx.order.request.datasets[cx.party.index()][index];
    let source = Source { party: cx.party, name, dataset: &cx.config.rules.datasets[name] };
    cx.notes.reader.set(source.dataset.reader());
    cx.admit_memory(memory_to_load(source.dataset))?;
    Ok(source)
}

pub async fn open_table<'j>(
    cx: &Context<'j>,
    purpose: Use<'_>,
    id: Option<&str>,
) -> Result<Opened<'j>> {
    let source = named_source(cx, 0)?;
    let (dataset, fault) = (source.dataset, |why| source.fault(why));
    cx.config.rules.admit_pairing(dataset, purpose.split(), id.is_some())?;

    let mut options = dataset.options();
    let remembered = purpose.model().map(|model| model.remembered.as_ref());
    if let (Some(model), DatasetKind::Local) = (remembered.flatten(), dataset.kind) {
        join_as_remembered(&mut options, model).map_err(fault)?;
    }
    if cx.order.request.action.plan().is_some() && id.is_some() {
        options.join = options.join.or(Some(Join::Hidden));
    }
    // Beside rules, an ID only names Alice's scored rows.
    let is_linked = !options.choices.link.is_empty();
    let key = match id {
        _ if is_linked && dataset.kind != DatasetKind::Local => dataset.id.clone(),
        Some(id) if is_linked => own_key(id, cx.party),
        id => id.map(|id| admitted_key(cx, source, id)).transpose()?,
    };
    options.read.times_as_dates = matches!(remembered, Some(None));
    let mut table = load_table(cx, source, &options.read).await?;

    let stamp = take_stamp(cx, source, &table)?.map(Rc::new);

    // The settings of `--local` go to both files, and a name need only be in one.
    let mut other_columns = None;
    if dataset.kind == DatasetKind::Local {
        other_columns = Some(cx.peer.exchange_long(&table.column_names()).await?);
    }
    let is_others = is_among(other_columns.as_deref().unwrap_or_default());
    let is_column = |name: &str| table.has_column(name) || is_others(name);
    if other_columns.is_some() {
        options.split_lists(is_column);
    }
    if let Use::Training(_) = purpose {
        check_names(source, &options, is_column)?;
    }
    let mut values = options.values.clone();
    if let Some(model) = remembered.flatten() {
        values = values.with_remembered(&model.values);
        if let (Use::Evaluation(_), DatasetKind::Local) = (purpose, dataset.kind) {
            values.gaps = values.gaps.or(model.values.gaps);
            options.skip_unlabelled |= model.skips_unlabelled;
        }
    }
    table.interpret(values, &options.choices.numeric).map_err(fault)?;
    if let Use::Training(_) = purpose {
        note_unmatched_codes(cx, &table, dataset.kind == DatasetKind::Local).await?;
    }

    let keys = [&key, &dataset.id].into_iter().flatten().flat_map(|key| table.key_columns(key));
    let fitting = cx.order.request.action.fitting();
    let weights = fitting.and_then(|fitting| dataset.weights_column(fitting));
    let others = purpose.label().into_iter().chain(weights).chain(dataset.reserved_columns());
    let reserved = keys.chain(others.map(String::from)).collect();
    let key = key.filter(|_| !is_linked || cx.party == Party::Alice);
    let has_formula = match purpose.model() {
        Some(model) => model.formula.is_some(),
        // Among additive shares it only chooses columns.
        None => cx.order.request.action.has_formula() && purpose.split() != Split::Additive,
    };
    Ok(Opened { source, table, options, key, reserved, other_columns, stamp, has_formula })
}

/// What a command that fails has said stays with this owner.
async fn load_table(cx: &Context<'_>, source: Source<'_>, options: &ReadOptions) -> Result<Table> {
    let NoExport { fault, error_output } =
        match load(source.dataset, options, &cx.node.limits).await {
            Ok(table) => return Ok(table),
            Err(NotLoaded::Data(why)) => return Err(source.fault(why)),
            Err(NotLoaded::Export(failed)) => failed,
        };
    let (dataset, fault) = (source.name, fault.to_string());
    match command_error::keep(&cx.config.state, dataset, &fault, &error_output) {
        Ok(()) => warn!(dataset, file = command_error::FILE, "a command's error output is kept"),
        Err(error) => warn!(dataset, %error, "a command's error output cannot be kept"),
    }
    Err(Outage::Command { node: role_of(cx.party), dataset: dataset.into(), fault }.into())
}

/// The codes of `--local` go to both files and need only be in one, and its user knows them anyway.
async fn note_unmatched_codes(cx: &Context<'_>, table: &Table, is_local: bool) -> Result<()> {
    let (matched, unmatched): (Vec<_>, Vec<_>) =
        table.codes().into_iter().partition(|code| code.is_matched);
    if !is_local {
        unmatched.iter().for_each(|code| cx.notes.of_own(code.warning(false)));
        return Ok(());
    }
    let others =
        cx.peer.exchange(&Vec::from_iter(matched.into_iter().map(|code| code.entry))).await?;
    let in_neither = unmatched.iter().filter(|code| !others.contains(&code.entry));
    in_neither.for_each(|code| cx.notes.of_job(code.warning(true)));
    Ok(())
}

/// With `--local`, new rows are joined as the model's were, unless the user says otherwise.
fn join_as_remembered(
    options: &mut DataOptions,
    model: &Remembered,
) -> std::result::Result<(), Error> {
    if options.join != Some(Join::Open) && options.choices.link.is_empty() {
        options.choices.link =
            model.link.iter().map(|rule| rule.parse()).collect::<std::result::Result<_, _>>()?;
    }
    if !options.by_position {
        options.join = options.join.or(model.is_join_hidden.then_some(Join::Hidden));
    }
    Ok(())
}

fn admitted_key(cx: &Context<'_>, source: Source, id: &str) -> Result<String> {
    let party = cx.party;
    let key = own_key(id, party).ok_or(Mistake::NoKeyFor(party))?;
    source.dataset.admit_column(party, "id", &source.dataset.id, &key)?;
    Ok(key)
}

/// Passes `result` on if both owners have succeeded.
pub async fn unless_either_failed<T>(
    cx: &Context<'_>,
    file: &Opened<'_>,
    (purpose, rows): (Use<'_>, &[usize]),
    result: std::result::Result<T, Error>,
) -> Result<T> {
    match (cx.peer.exchange(&result.is_ok()).await?, result) {
        (true, Ok(value)) => Ok(value),
        (_, result) => fail_together(cx, file, (purpose, rows), result.err()).await,
    }
}

/// Ends a job that has failed at either owner with every problem of both files, so that the
/// user need not find them one run at a time.
pub async fn fail_together<T>(
    cx: &Context<'_>,
    file: &Opened<'_>,
    (purpose, rows): (Use<'_>, &[usize]),
    known: Option<Error>,
) -> Result<T> {
    let Opened { table, options, .. } = file;
    let others = match purpose {
        Use::Training(training) if training.split == Split::Additive || file.has_formula => {
            Vec::new()
        }
        Use::Training(training) => {
            let may_be_empty = training.split == Split::Horizontal;
            table.column_problems(rows, &options.choices, &file.excluded(), may_be_empty)
        }
        Use::Prediction(_) | Use::Evaluation(_) => Vec::new(),
    };
    let own = Error::all(known.into_iter().chain(others)).err();
    Err(Unusable::Files(
        cx.peer.lines_of_both(own.map(|why| file.source.fault(why).message)).await?,
    )
    .into())
}

/// A misspelt name in `drop` would leave its column in the model, so it is an error.
fn check_names(
    source: Source,
    options: &DataOptions,
    is_column: impl Fn(&str) -> bool,
) -> Result<()> {
    let absent = options.named_columns().into_iter().filter(|name| !is_column(name));
    let absent = Vec::from_iter(absent.map(|name| format!("{name:?}"))).join(" or ");
    match source.dataset.kind {
        _ if absent.is_empty() => Ok(()),
        DatasetKind::Local => Err(Mistake::NoSuchColumns(absent).into()),
        _ => Err(source.fault(format!("the config names a column {absent} that is not there"))),
    }
}
