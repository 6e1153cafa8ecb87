//! An owner's policy forbids the job. A refusal names the rule, and never the count that broke it.

use eva_core::Party;
use eva_wire::{Cause, Failure};

use crate::common::failure::{Result, role_of};

/// Each text follows the words "Bob's policy".
#[derive(Debug, thiserror::Error)]
pub enum Forbidden {
    #[error("does not allow this client to run `{0}`")]
    Action(&'static str),
    #[error("offers this client no data set {name:?} for `{action}`")]
    Dataset { name: String, action: &'static str },
    #[error("does not let this client receive the model: use --no-reveal")]
    Receiving,
    #[error(
        "takes --formula only from a client that has the permission `formula`, and may receive the model"
    )]
    Formula,
    #[error(
        "runs only plans that its operator has approved, and this is none of them: send the plan's file, for \
         `eva-{program} approve PLAN --client {client}`"
    )]
    NotApproved { program: &'static str, client: String },
    #[error(
        "approved this plan for data set `{dataset}` as it then was. Its file or its settings have changed, so the \
         operator must approve the plan again"
    )]
    ApprovalOutdated { dataset: String },
    #[error("weighs this data set's rows, which a study cannot do")]
    WeightedStudy,
    #[error("takes --reference only from a client that may receive the model")]
    Reference,
    #[error("does not let this client see models")]
    Listing,
    #[error("does not let this client delete models")]
    Deleting,
    #[error("does not let this client delete model `{0}`, which is another client's")]
    DeletingOthers(String),
    #[error(
        "does not let this client replace model `{0}`, which already exists and is another \
             client's: name another with --model"
    )]
    ReplacingOthers(String),
    #[error("does not allow this partition, which shows each owner totals of the other's columns")]
    ColumnTotals,
    #[error("does not allow the paper suite, which does not keep inputs private")]
    PaperSuite,
    #[error(
        "does not allow `evaluate` on this data set: it gives out each row's score and label, \
             which show the row to a client that may know the coefficients or `predict`"
    )]
    ScoredLabels,
    #[error("offers this data set only for the {0} partition")]
    Partition(String),
    #[error("takes this data set's rows only by their IDs: pass --id")]
    WithoutId,
    #[error("keeps secret which rows of this data set are shared, and {0} needs open matching")]
    OpenMatching(&'static str),
    #[error("does not take --{} from a client: the owner sets it for the data set", .0.replace('_', "-"))]
    OwnersChoice(&'static str),
    #[error("runs `train` only with settings that it lists: {}", choice(.0))]
    Schedule(Vec<String>),
    #[error(
        "does not name a category of fewer than {0} of its rows to the other owner: merge it with \
         another, or leave it out with --where"
    )]
    RareCategory(usize),
    #[error("does not offer a column in this data set that the model needs")]
    ModelsColumn,
    #[error("needs at least {least} rows, and this job has fewer")]
    FewRows { least: usize, keys: &'static str },
    #[error("needs batches of at least {0} rows")]
    SmallBatches(usize),
    #[error(
        "needs at least {0} rows for each parameter of a model, and this job has fewer: the \
             owners can drop columns"
    )]
    ManyParameters(usize),
    #[error("needs at least {0} rows in each class of the label, and one has fewer")]
    SmallClass(usize),
    #[error(
        "needs at least {least} rows in each category or value that a column sets apart, and \
             there are fewer in {}: the owner can recode or drop such a column",
        quoted(columns)
    )]
    RareValues { least: usize, columns: Vec<String> },
    #[error(
        "does not let a few rows make up nearly all of a column's variance, as they do in \
             {}: the owner can correct or cap outliers, name a code in `missing`, or take \
             logarithms", quoted(.0))]
    Outliers(Vec<String>),
    #[error("does not let a few of the joined rows stand apart from the rest, as they do in {}: the owner \
         can drop such a column, correct or cap outliers, or take logarithms", quoted(.0))]
    StandingApart(Vec<String>),
    #[error(
        "needs every weight to be above zero, and at least {0} rows to make up more than half \
             of their sum: the owner can remove rows or cap weights"
    )]
    UnevenWeights(usize),
    #[error(
        "does not let a few rows make up nearly all of the squared weights: the owner can cap \
             weights"
    )]
    HeavyWeights,
    #[error(
        "needs a job's rows to be those of this client's earlier jobs, or to differ from them \
             by at least {0}"
    )]
    FewChangedRows(usize),
    #[error(
        "lets at most {0} of a client's models be made from this data set, and that budget is \
             spent"
    )]
    ModelsSpent(usize),
    #[error("lets at most {0} of a client's models score this data set, and that budget is spent")]
    ScoringSpent(usize),
    #[error(
        "lets a client make a model from this data set again {0} times a day, and those are \
         spent until midnight UTC"
    )]
    RepeatsSpent(usize),
    #[error(
        "lets at most {most} of a client's models score data set `{dataset}`, and that budget is \
         spent. Model `{model}` is one of them and its replacement could not score, so it is kept: \
         name the new one otherwise with --model, or delete the old one first"
    )]
    ReplacingScorer { model: String, dataset: String, most: usize },
    #[error("takes no penalty for this data set but {}", penalties(.0))]
    Penalty(Vec<f64>),
    #[error("does not take --reference together with --l2")]
    PenalisedReference,
    #[error(
        "gives models and metrics from one version of data set `{dataset}`, and its file has \
         changed: the operator can accept that with `eva-{program} renew {dataset}`"
    )]
    Changed { dataset: String, program: &'static str },
    #[error(
        "lets a client have {0} rows of this data set scored a day, and too few are left until midnight UTC"
    )]
    ScoresSpent(usize),
    #[error("does not let Bob learn who applied, which his `record_applicants` asks for")]
    ShowingApplicants,
    #[error("refuses this job on {} counts:{}", .0.len(), counts(.0))]
    Several(Vec<Forbidden>),
}

fn penalties(listed: &[f64]) -> String {
    let listed = listed.iter().filter(|&&l2| l2 != 0.0).map(|l2| format!("--l2 {l2}, or "));
    String::from_iter(listed) + "none"
}

fn counts(each: &[Forbidden]) -> String {
    each.iter().map(|one| one.after("\n- it")).collect()
}

fn quoted(columns: &[String]) -> String {
    const MOST_NAMED: usize = 100;
    let names = Vec::from_iter(columns.iter().take(MOST_NAMED).map(|name| format!("{name:?}")));
    let rest = if columns.len() > MOST_NAMED { " and more" } else { "" };
    names.join(", ") + rest
}

fn choice(listed: &[String]) -> String {
    match listed {
        [] => "it lists none, so use `fit`".into(),
        listed => format!("use {}", listed.join(", or ")),
    }
}

impl Forbidden {
    /// The keys or the permission that would lift it, where the text does not say so already.
    fn keys(&self) -> Option<&'static str> {
        use Forbidden::*;
        Some(match self {
            Action(_) | Dataset { .. } | Receiving | Formula | Reference | Listing | Several(_) => {
                return None;
            }
            NotApproved { .. } | ApprovalOutdated { .. } => "approvals",
            WeightedStudy => "weights, class_weight",
            Deleting => "delete-model",
            DeletingOthers(_) | ReplacingOthers(_) => "manage-models",
            ColumnTotals => "share_column_totals",
            PaperSuite => "allow_paper_suite",
            ScoredLabels => "share_scored_labels",
            Partition(_) => "partition",
            WithoutId => "id",
            OpenMatching(_) => "join",
            OwnersChoice(keys) | FewRows { keys, .. } => keys,
            Schedule(_) => "schedules",
            ModelsColumn => "columns, drop",
            SmallBatches(_) => "min_batch_size",
            ManyParameters(_) => "min_rows_per_parameter",
            SmallClass(_) => "min_class_rows",
            RareValues { .. } | RareCategory(_) | UnevenWeights(_) => "min_cell_rows",
            Outliers(_) | HeavyWeights => "max_outlier_share",
            StandingApart(_) => "max_outlier_share, min_cell_rows",
            FewChangedRows(_) => "min_changed_rows",
            ModelsSpent(_) => "max_models",
            ScoringSpent(_) | ReplacingScorer { .. } => "max_scoring_models",
            RepeatsSpent(_) => "max_repeats_per_day",
            Penalty(_) | PenalisedReference => "penalties",
            Changed { .. } => "frozen",
            ScoresSpent(_) => "max_scores_per_day",
            ShowingApplicants => "show_applicants",
        })
    }

    fn after(&self, subject: &str) -> String {
        let keys = self.keys().map(|keys| format!(" ({keys})")).unwrap_or_default();
        format!("{subject} {self}{keys}")
    }

    /// As `owner` tells a client.
    pub fn at(self, owner: Party) -> Failure {
        use Forbidden::*;
        let is_spent = matches!(
            self,
            ModelsSpent(_)
                | ScoringSpent(_)
                | RepeatsSpent(_)
                | ScoresSpent(_)
                | ReplacingScorer { .. }
        );
        let cause = if is_spent { Cause::Budget } else { Cause::Policy };
        let first = if let Several(each) = &self { each.first() } else { Some(&self) };
        let key = first.and_then(Forbidden::keys).and_then(|keys| keys.split(',').next());
        Failure::refusal(cause, self.after(&format!("{owner}'s policy"))).at(role_of(owner), key)
    }

    /// As the owner's own operator is told.
    pub fn for_operator(&self) -> String {
        self.after("the policy")
    }

    /// Refuses with all of `broken`, unless there are none.
    pub fn all(mut broken: Vec<Forbidden>, owner: Party) -> Result<()> {
        let one = if broken.len() > 1 { Some(Forbidden::Several(broken)) } else { broken.pop() };
        one.map_or(Ok(()), |one| Err(one.at(owner)))
    }

    /// Refuses unless `holds`.
    pub fn unless(self, holds: bool, owner: Party) -> Result<()> {
        if holds { Ok(()) } else { Err(self.at(owner)) }
    }
}
