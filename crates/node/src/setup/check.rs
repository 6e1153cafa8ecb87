//! `check`: all that is wrong with a config, its state folder and its data, in one run.

use std::path::Path;

use eva_data::Reader;
use eva_wire::Role;

use crate::common::failure::Result;
use crate::config::dataset::{Dataset, DatasetKind};
use crate::config::limits::Limits;
use crate::config::nodes::{Duties, OwnerConfig, ServiceConfig};
use crate::config::policy::{Permission, Rules};
use crate::config::version::Version;
use crate::owner::catalogue::Catalogue;
use crate::owner::examination::{Examination, Examiner};
use crate::owner::readiness::{Obstacles, budget_problem, obstacles_to_start, try_dataset};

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
            findings.warnings.extend(dead_letters(&owner.rules));
            if !quick {
                findings.problems.extend(budget_problem(owner).filter(|_| owner.state.is_dir()));
                findings.of_data(owner, config.limits);
                findings.of_models(owner).await;
            }
        }
    }
    Ok(findings)
}

impl Findings {
    fn of_data(&mut self, config: &OwnerConfig, limits: Limits) {
        let (rules, examiner) =
            (&config.rules, Examiner { config, limits, reader: Reader::Operator });
        for (name, dataset) in rules.datasets.iter().filter(|(_, set)| try_dataset(set).is_ok()) {
            let Examination { faults, problems, refusals, notes, .. } = examiner.examine(name);
            let about = |text| format!("data set `{name}` ({}): {text}", dataset.supply);
            self.problems.extend(faults.into_iter().chain(problems).map(about));
            self.warnings.extend(notes.into_iter().map(about));
            // Rows that are only ever scored need not meet the limits for models.
            let mut users = rules.clients.iter().filter(|client| client.datasets.contains(name));
            let is_for_models = users.any(|client| {
                let may = |jobs: &[Permission]| jobs.iter().any(|job| client.allow.contains(job));
                may(&[Permission::Fit, Permission::Train])
                    && !may(&[Permission::Predict, Permission::Evaluate, Permission::Serve])
            });
            let refusals =
                refusals.into_iter().map(|why| about(format!("a model would be refused: {why}")));
            if is_for_models { &mut self.problems } else { &mut self.warnings }.extend(refusals);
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

/// What a config grants or says to no effect.
pub(super) fn dead_letters(rules: &Rules) -> Vec<String> {
    let mut found = Vec::new();
    if rules.clients.iter().all(|client| client.allow.is_empty() || client.datasets.is_empty()) {
        found.push("no client may run anything yet: see `trust` and `grant`".into());
    }
    for client in &rules.clients {
        let (name, may) = (&client.name, |permission| client.allow.contains(&permission));
        let datasets =
            Vec::from_iter(client.datasets.iter().filter_map(|set| rules.datasets.get(set)));
        let none = |holds: &dyn Fn(&Dataset) -> bool| {
            !datasets.is_empty() && !datasets.iter().any(|set| holds(set))
        };
        let lacks = [
            (
                may(Permission::Train)
                    && rules.version != Version::One
                    && rules.schedules.is_empty(),
                "`train` until [[schedules]] lists its settings",
            ),
            (
                may(Permission::Train) && none(&|set| !set.options().is_join_hidden()),
                "`train` until a data set has `join = \"open\"`, which shows both owners who is shared",
            ),
            (
                may(Permission::Op) && none(&|set| set.kind == DatasetKind::Numbers),
                "run `op` until it has a data set of `kind = \"numbers\"`",
            ),
        ];
        let lacks = lacks.into_iter().filter(|(is_so, _)| *is_so);
        found.extend(lacks.map(|(_, what)| format!("client `{name}` cannot {what}")));
    }
    found
}
