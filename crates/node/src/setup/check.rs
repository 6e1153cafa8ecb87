//! `check`: all that is wrong with a config, its state folder and its data, in one run.

use std::path::Path;

use eva_data::{ClassNames, Roles, Table};
use eva_wire::Role;

use crate::common::failure::Result;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::nodes::{Duties, OwnerConfig, ServiceConfig};
use crate::owner::catalogue::Catalogue;
use crate::owner::readiness::{Obstacles, obstacles_to_start, try_dataset};

/// What `check` found. It is for the operator, and may quote paths and cells.
#[derive(Default)]
#[non_exhaustive]
pub struct Findings {
    /// What would stop the service, or fail jobs.
    pub problems: Vec<String>,
    /// What may not be meant.
    pub warnings: Vec<String>,
}

/// Changes nothing, and dials no one. It reads every data set and model, unless it is `quick`: then
/// its problems are just those that would keep the service from starting.
pub async fn check(path: &Path, role: Role, quick: bool) -> Result<Findings> {
    let (config, problems) = ServiceConfig::read(path, role)?;
    let mut findings = Findings { problems, warnings: Vec::new() };
    match &config.duties {
        Duties::Cs { relayed_clients, .. }
            if relayed_clients.as_ref().is_some_and(Vec::is_empty) =>
        {
            findings
                .warnings
                .push("the relay knows no client: run `trust` on a client's card".into());
        }
        Duties::Cs { .. } => {}
        Duties::Owner(owner) => {
            if findings.problems.is_empty() {
                findings.warnings = config.cautions();
            }
            let Obstacles { fatal, passing } = obstacles_to_start(owner);
            findings.problems.extend(fatal);
            if quick { &mut findings.warnings } else { &mut findings.problems }.extend(passing);
            findings.of_grants(owner);
            if !quick {
                findings.of_data(owner);
                findings.of_models(owner).await;
            }
        }
    }
    Ok(findings)
}

impl Findings {
    fn of_grants(&mut self, owner: &OwnerConfig) {
        let clients = &owner.rules.clients;
        if clients.iter().all(|client| client.allow.is_empty() || client.datasets.is_empty()) {
            self.warnings.push("no client may run anything yet: see `trust` and `grant`".into());
        }
    }

    fn of_data(&mut self, owner: &OwnerConfig) {
        for (name, dataset) in
            owner.rules.datasets.iter().filter(|(_, set)| try_dataset(set).is_ok())
        {
            let Examination { problems, mut notes, rows, .. } = examine(dataset);
            let least = owner.rules.policy.min_rows;
            if let Some(rows) = rows.filter(|&rows| rows < least) {
                notes.push(format!(
                    "its {rows} rows are too few to make a model (min_rows = {least})"
                ));
            }
            let about = |text| format!("data set `{name}` ({}): {text}", dataset.path.display());
            self.problems.extend(problems.into_iter().map(about));
            self.warnings.extend(notes.into_iter().map(about));
        }
    }

    async fn of_models(&mut self, config: &OwnerConfig) {
        // A store that cannot be listed has been reported with the state folder.
        for model in (Catalogue { config, client: None }).list(None).await.into_iter().flatten() {
            if let Some(Err(why)) = model.current {
                self.problems.push(format!("the share of model `{}` {why}", model.name));
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Examination {
    /// How each column is read.
    pub description: String,
    pub problems: Vec<String>,
    notes: Vec<String>,
    rows: Option<usize>,
}

/// Reads the whole file, as a job would.
pub(super) fn examine(dataset: &Dataset) -> Examination {
    let unreadable = |why: eva_data::Error| Examination {
        problems: vec![why.to_string()],
        ..Default::default()
    };
    match dataset.kind {
        DatasetKind::Numbers => {
            eva_data::read_numbers(&dataset.path).map(|_| Examination::default())
        }
        _ => examine_table(dataset),
    }
    .unwrap_or_else(unreadable)
}

fn examine_table(dataset: &Dataset) -> std::result::Result<Examination, eva_data::Error> {
    let mut options = dataset.options();
    let mut table = Table::read(&dataset.path, &options.read)?;
    table.interpret(options.values, &options.choices.numeric)?;
    options.choices.drop.extend(dataset.weights.clone());
    let roles = Roles {
        id: dataset.id.as_deref(),
        label: dataset.label.as_deref(),
        classes: ClassNames { positive: dataset.positive.clone(), negative: options.negative },
        skip_unlabelled: options.skip_unlabelled,
    };
    let found = eva_data::inspect(&table, &options.choices, &roles);
    Ok(Examination {
        description: found.to_string(),
        problems: found.problems().map(String::from).collect(),
        notes: found.notes().to_vec(),
        rows: Some(table.rows()),
    })
}
