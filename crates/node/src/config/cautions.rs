//! What a config lets a client read, in plain words for the owner who starts the service.

use eva_core::Party;

use super::dataset::{Dataset, DatasetKind};
use super::nodes::{Duties, ServiceConfig};
use super::policy::{ClientGrant, Permission, Rules};
use super::version::Version;

impl ServiceConfig {
    /// The grants that give a client more than a model. Each is a sentence or two for a person.
    pub fn cautions(&self) -> Vec<String> {
        let Duties::Owner(owner) = &self.duties else { return Vec::new() };
        let rules = &owner.rules;
        let of_clients = rules.clients.iter().filter_map(|client| rules.caution(client));
        let of_data =
            rules.datasets.iter().flat_map(|(name, dataset)| rules.left_open(name, dataset));
        let of_serving = rules.clients.iter().filter_map(|client| rules.caution_of_serving(client));
        of_clients.chain(of_serving).chain(of_data).collect()
    }
}

impl Rules {
    /// What a data set allows by saying nothing, as in the releases that lacked these keys.
    fn left_open(&self, name: &String, dataset: &Dataset) -> Vec<String> {
        let is_granted = |permission| {
            let mut clients = self.clients.iter().filter(|client| client.datasets.contains(name));
            dataset.kind == DatasetKind::Table
                && clients.any(|client| self.grants(client, permission))
        };
        let mut cautions = Vec::new();
        if dataset.penalties.is_none() && is_granted(Permission::Fit) {
            cautions.push(format!(
            "data set `{name}` lists no `penalties`, so a client can vary --l2 and --reference until it \
             has exact counts across both owners, down to single people. Add `penalties = [0.01]`"
        ));
        }
        if dataset.frozen.is_none()
            && [Permission::Fit, Permission::Train, Permission::Evaluate]
                .into_iter()
                .any(is_granted)
        {
            cautions.push(format!(
            "data set `{name}` is not `frozen`, so results from before and after a change to its file \
             can show a client the rows that changed. Add `frozen = true`"
        ));
        }
        if dataset.options().choices.columns.is_some_and(|columns| columns.is_empty()) {
            cautions.push(format!(
            "data set `{name}` has `columns = []`, so it offers no feature. Earlier releases took that \
             for all columns: if you mean that, remove the key"
        ));
        }
        cautions
    }

    fn caution_of_serving(&self, client: &ClientGrant) -> Option<String> {
        let is_served = self.party == Party::Bob && client.allow.contains(&Permission::Serve);
        let (name, most) = (&client.name, self.policy.max_scores_per_day.filter(|_| is_served)?);
        Some(format!(
            "client `{name}` may `serve`, so for {most} people a day of its choice it learns whether each \
             of its data sets has them, and your part of their score. That can give away their values"
        ))
    }

    fn caution(&self, client: &ClientGrant) -> Option<String> {
        let (name, may) = (&client.name, |permission| client.allow.contains(&permission));
        if self.version == Version::One {
            let upgrade = format!(
                "To stop that, run `eva-{} upgrade --config FILE`, which writes version 2 of this \
                 config",
                self.party.to_string().to_lowercase()
            );
            if may(Permission::Train) && self.schedules.is_empty() {
                return Some(format!(
                    "client `{name}` can read your data: under a version 1 config it chooses how \
                     `train` runs, and the results then give away single rows. {upgrade}"
                ));
            }
            return (may(Permission::Train) || may(Permission::Fit)).then(|| {
                format!(
                    "client `{name}` can learn about single people: a version 1 config has no \
                     disclosure limits unless it sets them. {upgrade}"
                )
            });
        }
        let shares_labels = |name: &&String| self.datasets[*name].share_scored_labels;
        let evaluated =
            client.datasets.iter().filter(shares_labels).filter(|_| may(Permission::Evaluate));
        let scored: Vec<&String> = if may(Permission::Predict) {
            client.datasets.iter().collect()
        } else {
            evaluated.collect()
        };
        let scored = Vec::from_iter(scored.iter().map(|name| format!("`{name}`"))).join(", ");
        match (may(Permission::ReceiveModel), may(Permission::Predict)) {
            _ if scored.is_empty() => None,
            (true, _) => Some(format!(
                "client `{name}` gets both coefficients and the score of each row of {scored}, \
                 from which it can work out those rows' values"
            )),
            (false, true) => Some(format!(
                "client `{name}` gets the score of each row of {scored}. If a model's columns are \
                 all categories or 0/1, it can work out those rows' values from the scores alone"
            )),
            (false, false) => None,
        }
    }
}
