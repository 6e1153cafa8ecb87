//! A plan in plain words, as one owner sees it.

use std::collections::BTreeSet;

use eva_data::{Join, Reader, Table};
use eva_formula::{Frame, Offered, Plan as Terms};

use super::risks::RowSets;
use crate::common::failure::{Result, refused};
use crate::common::fitting::Fitting;
use crate::common::formula::{from_formula, owner_of};
use crate::common::plan::{Item, Kind, StudyPlan};
use crate::config::dataset::Dataset;
use crate::config::nodes::OwnerConfig;
use crate::owner::codebook::offered_columns;
use crate::owner::state::approvals::name_of_plan;

pub struct Reviewer<'c> {
    config: &'c OwnerConfig,
    dataset: &'c Dataset,
    table: Table,
    /// The columns that the plan uses: this owner's, and those that it takes for the other's.
    used: [BTreeSet<String>; 2],
}

impl<'c> Reviewer<'c> {
    pub fn new(config: &'c OwnerConfig, dataset: &'c Dataset, mut table: Table) -> Result<Self> {
        let options = dataset.options();
        table.interpret(options.values, &options.choices.numeric).map_err(fault)?;
        Ok(Reviewer { config, dataset, table, used: Default::default() })
    }

    /// The account, and the risks.
    pub fn review(mut self, plan: &StudyPlan, client: &str) -> Result<(String, Vec<String>)> {
        let (least, items) = (self.config.rules.policy.min_cell_rows, plan.items());
        let (mut sets, mut risks) = (RowSets::new(least), Vec::new());
        let (terms, frame) = self.read(&plan.cohort())?;
        sets.add_rows("the study", &terms, &frame, owner_of(self.config.party))?;
        for item in &items {
            let mut add = || {
                let (terms, frame) = self.read(&item.fitting)?;
                sets.add_rows(&item.title(), &terms, &frame, owner_of(self.config.party))
            };
            add().map_err(|failure| item.blamed(failure))?;
            risks.extend(self.unseen_subgroup(item)?);
        }
        risks.extend(sets.risks());
        if least <= 1 {
            risks.push("your `min_cell_rows` withholds no count, however small, unless the other owner's does".into());
        }
        if plan.stores_models() {
            risks.push("a stored model scores people for any client that may `predict` or `serve`, and its scores show terms that the tables withhold".into());
        }
        Ok((self.account(plan, &items, client), risks))
    }

    fn read(&mut self, fitting: &Fitting) -> Result<(Terms, Frame)> {
        let (owner, other) = (owner_of(self.config.party), owner_of(self.config.party.other()));
        let (formula, condition) = fitting.parsed()?.expect("each part of a plan has a formula");
        let offered = Offered::as_seen_by(
            owner,
            offered_columns(self.dataset, &self.table),
            &formula,
            condition.as_ref(),
        );
        let terms = Terms::new(&formula, condition.as_ref(), &offered).map_err(from_formula)?;
        for (used, of) in self.used.iter_mut().zip([owner, other]) {
            used.extend(terms.inputs(of).into_iter().map(String::from));
        }
        let (rows, mut inputs) = (Vec::from_iter(0..self.table.rows()), Vec::new());
        for name in terms.inputs(owner) {
            inputs.push((
                name.into(),
                self.table.kind_of(name, &rows, &self.dataset.data.choices).map_err(fault)?,
            ));
        }
        let frame = Frame::read(&self.table, &rows, &inputs).map_err(fault)?;
        Ok((terms, frame))
    }

    fn unseen_subgroup(&self, item: &Item) -> Result<Option<String>> {
        let Kind::Model(model) = item.kind else { return Ok(None) };
        let Some(text) = &model.condition else { return Ok(None) };
        let alone = Fitting {
            formula: Some("y ~ 1".into()),
            condition: Some(text.clone()),
            ..Fitting::default()
        };
        let (formula, condition) = alone.parsed()?.expect("it has a formula");
        let own = offered_columns(self.dataset, &self.table);
        let offered =
            Offered::as_seen_by(owner_of(self.config.party), own, &formula, condition.as_ref());
        Ok((!offered.columns[self.config.party.other().index()].is_empty()).then(|| {
            format!(
                "{} chooses rows by the other owner's columns ({text}), so only that owner can see whether it nearly coincides with another group",
                item.title()
            )
        }))
    }

    fn account(&self, plan: &StudyPlan, items: &[Item], client: &str) -> String {
        let (party, least) = (self.config.party, self.config.rules.policy.min_cell_rows);
        let [own, others] =
            self.used.each_ref().map(|names| listed(names.iter().map(String::as_str)));
        let holds_label =
            self.dataset.label.as_ref().is_some_and(|own| eva_data::same_name(own, &plan.label));
        let joining = match (self.dataset.join(), self.dataset.data.join) {
            (None, _) => "Rows are paired by their position.",
            (_, Some(Join::Open)) => {
                "Your data set lets both owners learn which people they share."
            }
            _ => "Neither owner learns which people they share.",
        };
        let names = |wanted: fn(&Kind) -> bool| {
            listed(items.iter().filter(|own| wanted(&own.kind)).map(|own| own.name))
        };
        let mut lines = vec![
            format!("Plan {}: {}", name_of_plan(plan), plan.title),
            format!("It joins Alice's `{}` and Bob's `{}`. {joining}", plan.alice, plan.bob),
            format!(
                "The outcome is `{}`, which is {}.",
                plan.label,
                if holds_label { "yours" } else { "not yours" }
            ),
            format!(
                "It takes {}.",
                plan.condition
                    .as_ref()
                    .map_or("everyone".into(), |own| format!("the people where {own}"))
            ),
            format!("Your columns in it: {own}."),
            format!("Names that you do not offer, which must be {}'s: {others}.", party.other()),
            String::new(),
            format!("Client `{client}` will get these, and no row, ID or score:"),
            "- How many people matched, and how many each owner left out.".into(),
            "- Of your whole file: its size, warnings about it, its categories' number and common names, and its numbers' rough size.".into(),
        ];
        if !plan.describe.is_empty() {
            let names = names(|kind| matches!(kind, Kind::Described));
            lines.push(format!(
                "- Counts, or means and standard deviations, by outcome, for: {names}."
            ));
        }
        if !plan.crude.is_empty() {
            lines.push(format!(
                "- An odds ratio with its interval for each of: {}.",
                names(|kind| matches!(kind, Kind::Crude))
            ));
        }
        lines.extend(plan.models.iter().map(|model| {
            let rows = model
                .condition
                .as_ref()
                .map(|own| format!(", for the people where {own}"))
                .unwrap_or_default();
            let folds = model
                .folds
                .map(|folds| format!(", also cross-validated in {folds} folds"))
                .unwrap_or_default();
            let stored = if model.store { " Both owners store it." } else { "" };
            format!(
                "- Model `{}`{rows}: {}. Its estimates, and how well it predicts{folds}.{stored}",
                model.name, model.formula
            )
        }));
        lines.push(String::new());
        if least > 1 {
            lines.push(format!(
                "A count under {least} is withheld, with another count if subtraction would give it back, and so is the \
                 estimate for such a category. Several tables together can still give one away."
            ));
        }
        lines.push(
            "The client can run the plan again and again, until its meaning or your data changes."
                .into(),
        );
        // A line break in the plan's own words must not pass for a line of this account.
        let on_one_line = |line: &String| Vec::from_iter(line.split_whitespace()).join(" ");
        Vec::from_iter(lines.iter().map(on_one_line)).join("\n")
    }
}

fn listed<'n>(names: impl Iterator<Item = &'n str>) -> String {
    Some(Vec::from_iter(names).join(", ")).filter(|all| !all.is_empty()).unwrap_or("none".into())
}

fn fault(why: eva_data::Error) -> eva_wire::Failure {
    refused(why.worded(Reader::Operator))
}
