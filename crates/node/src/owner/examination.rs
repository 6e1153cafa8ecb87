//! Reads a data set's whole file as a job would, to say beforehand what a job would say.

use eva_data::{ClassNames, Reader, Roles};

use super::loading::{NotLoaded, load_blocking, memory_to_load};
use super::readiness::try_dataset;
use super::renewal::frozen_problem;
use super::state::frozen;
use super::steps::admit::trial::try_limits;
use crate::common::failure::role_of;
use crate::common::request::Split;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::limits::Limits;
use crate::config::nodes::OwnerConfig;
use crate::running::node::Node;
use crate::running::verdicts::Verdict;

/// For the operator: it may quote paths and cells.
#[derive(Default)]
pub struct Examination {
    /// How each column is read.
    pub description: String,
    /// The columns that become features.
    pub features: Vec<String>,
    /// Why the file is not what its config says.
    pub faults: Vec<String>,
    /// What is wrong with cells, from which no model can then be made.
    pub problems: Vec<String>,
    /// Why the owner's own policy would refuse a model of all the rows.
    pub refusals: Vec<String>,
    /// What may not be meant.
    pub notes: Vec<String>,
}

pub struct Examiner<'c> {
    pub config: &'c OwnerConfig,
    pub limits: Limits,
    pub reader: Reader,
}

impl Examiner<'_> {
    pub fn examine(&self, name: &str) -> Examination {
        let (dataset, mut found) = (&self.config.rules.datasets[name], Examination::default());
        if let Err(why) = self.limits.admit(role_of(self.config.party), memory_to_load(dataset)) {
            found.faults.push(why.message);
            return found;
        }
        let read = match (dataset.kind, dataset.supply.path()) {
            (DatasetKind::Numbers, Some(path)) => {
                if !dataset.options().choices.offers_all() {
                    found.faults.push("`op` cannot honour `columns` or `drop`".into());
                }
                eva_data::read_numbers(path).map(drop).map_err(NotLoaded::Data)
            }
            _ => self.examine_table(name, dataset, &mut found),
        };
        found.faults.extend(read.err().map(|why| why.worded(self.reader)));
        found
    }

    fn examine_table(
        &self,
        name: &str,
        dataset: &Dataset,
        found: &mut Examination,
    ) -> Result<(), NotLoaded> {
        let (mut options, policy) = (dataset.options(), &self.config.rules.policy);
        let mut table = load_blocking(dataset, &self.limits)?;
        found.refusals.extend(frozen_problem(&self.config.state, name, dataset, &table));
        options.choices.drop.extend(dataset.weights.clone());
        let key = dataset.id.as_ref().map(|id| table.key_columns(id)).unwrap_or_default();
        let reserved =
            Vec::from_iter(key.iter().map(String::as_str).chain(dataset.reserved_columns()));
        found.features = table.chosen_columns(&options.choices, &reserved);
        let absent = options.named_columns().into_iter().filter(|name| !table.has_column(name));
        found.faults.extend(
            absent.map(|name| format!("the config names a column {name:?} that is not there")),
        );

        table.interpret(options.values, &options.choices.numeric)?;
        let roles = Roles {
            id: dataset.id.as_deref(),
            label: dataset.label.as_deref(),
            classes: ClassNames { positive: dataset.positive.clone(), negative: options.negative },
            skip_unlabelled: options.skip_unlabelled,
        };
        let inspection = eva_data::inspect(&table, &options.choices, &roles).worded(self.reader);
        found.description = format!("{inspection:#}");
        found.notes = inspection.notes();
        found.problems = inspection.problems().map(String::from).collect();
        if let Some(Err(why)) = dataset.id.as_ref().map(|id| table.ids(id)) {
            let why = why.worded(self.reader);
            found.problems.retain(|problem| !why.contains(problem));
            found.faults.push(why);
        }
        if dataset.partition.is_some_and(|split| split != Split::Vertical)
            && !policy.share_column_totals
        {
            found.refusals.push(
                "a fit on this `partition` needs `share_column_totals = true` in [policy]".into(),
            );
        }
        if found.faults.is_empty() && found.problems.is_empty() {
            match try_limits(policy, dataset, &table) {
                Ok(broken) => found.refusals.extend(broken),
                Err(why) => found.problems.push(why.worded(self.reader)),
            }
        }
        Ok(())
    }
}

/// Whether a verdict is worth the time that reading a file takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Effort {
    ReadIfChanged,
    RecallOnly,
}

/// There is none for a file that cannot be opened, or for a pipe, whose contents are a job's. Nor is
/// there for a command, which a client's `status` or a probe of health must not set off.
pub fn verdict(node: &Node, config: &OwnerConfig, name: &str, effort: Effort) -> Option<Verdict> {
    let dataset = &config.rules.datasets[name];
    let path =
        dataset.supply.path().filter(|path| path.is_file() && try_dataset(dataset).is_ok())?;
    let files = [path, &config.state.join(frozen::FOLDER)];
    if effort == Effort::RecallOnly {
        return node.verdicts.known(name, &files);
    }
    Some(node.verdicts.get(name, &files, || {
        let examiner = Examiner { config, limits: node.limits, reader: Reader::Operator };
        let Examination { faults, problems, refusals, .. } = examiner.examine(name);
        Verdict { faults, refuses_models: !(problems.is_empty() && refusals.is_empty()) }
    }))
}
