//! A study's plan, as the analyst writes it and the owners approve it.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use eva_core::{HiddenJoin, Study, Suite};
use eva_data::{Scale, folded, same_name};
use eva_formula::{Condition, Formula, Plan as Terms};
use eva_wire::{Cause, Failure};
use serde::{Deserialize, Serialize};

use super::failure::Result;
use super::fitting::Fitting;
use super::request::{ModelName, Split, Training};

const VERSION: u32 = 1;
/// It must fit into an order.
const LONGEST_FILE: u64 = 32 << 10;
const MOST_MODELS: usize = 30;

/// Everything that one study releases.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct StudyPlan {
    #[serde(default)]
    version: Option<u32>,
    /// For the report.
    #[serde(default)]
    pub title: String,
    /// Alice's data set.
    #[serde(default)]
    pub alice: String,
    /// Bob's.
    #[serde(default)]
    pub bob: String,
    /// The column that identifies rows. A data set names its own.
    #[serde(default)]
    pub id: Option<String>,
    pub(crate) label: String,
    #[serde(default)]
    pub(crate) positive: Option<String>,
    #[serde(default, rename = "where")]
    pub(crate) condition: Option<String>,
    #[serde(default)]
    pub(crate) describe: Vec<String>,
    #[serde(default)]
    pub(crate) crude: Vec<String>,
    /// By how many of a term's own units its odds ratio is given.
    #[serde(default)]
    pub(crate) per: BTreeMap<String, f64>,
    #[serde(default)]
    pub(crate) models: Vec<PlannedModel>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PlannedModel {
    pub name: String,
    pub formula: String,
    #[serde(default, rename = "where")]
    pub condition: Option<String>,
    #[serde(default)]
    pub folds: Option<usize>,
    /// Whether the owners keep it under its name, to score new rows.
    #[serde(default)]
    pub store: bool,
}

/// One entry of `describe`, `crude` or `models`.
pub(crate) struct Item<'p> {
    pub kind: Kind<'p>,
    pub name: &'p str,
    /// Its formula, and all that its rows must meet.
    pub fitting: Fitting,
}

#[derive(Clone, Copy)]
pub(crate) enum Kind<'p> {
    Described,
    Crude,
    Model(&'p PlannedModel),
}

impl Item<'_> {
    /// What messages call it.
    pub fn title(&self) -> String {
        match self.kind {
            Kind::Described => format!("the description of `{}`", self.name),
            Kind::Crude => format!("the crude odds ratio of `{}`", self.name),
            Kind::Model(_) => format!("model `{}`", self.name),
        }
    }

    pub fn blamed(&self, failure: Failure) -> Failure {
        Failure { message: format!("{}: {failure}", self.title()), ..failure }
    }

    pub fn folds(&self) -> usize {
        if let Kind::Model(model) = self.kind { model.folds.unwrap_or(0) } else { 0 }
    }

    pub fn is_stored(&self) -> bool {
        matches!(self.kind, Kind::Model(model) if model.store)
    }
}

fn mistake(reason: impl std::fmt::Display) -> Failure {
    Failure::refusal(Cause::Request, reason)
}

fn expect(holds: bool, reason: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(mistake(reason())) }
}

impl StudyPlan {
    /// Reads a plan, and finds each mistake that needs no knowledge of the data.
    pub fn load(path: &Path) -> Result<StudyPlan> {
        let read = || {
            let mut bytes = Vec::new();
            let file = std::fs::File::open(path);
            file.and_then(|file| file.take(LONGEST_FILE + 1).read_to_end(&mut bytes))
                .map_err(mistake)?;
            expect(bytes.len() as u64 <= LONGEST_FILE, || {
                format!("a plan has at most {LONGEST_FILE} bytes")
            })?;
            let text = String::from_utf8(bytes)
                .map_err(|_| mistake("it is not UTF-8: save it as that"))?;
            let plan: StudyPlan =
                toml::from_str(&text).map_err(|why| mistake(why.to_string().trim_end()))?;
            plan.check().map(|()| plan)
        };
        read().map_err(|failure| Failure {
            message: format!("{}: {failure}", path.display()),
            ..failure
        })
    }

    pub(crate) fn check(&self) -> Result<()> {
        expect(self.version.is_none_or(|version| version == VERSION), || {
            format!("this release reads plans of version {VERSION}")
        })?;
        let (count, most) =
            (self.describe.len() + self.crude.len() + self.models.len(), Study::MOST_ANALYSES);
        expect(count > 0, || "a plan needs `describe`, `crude` or `[[models]]`".into())?;
        expect(count <= most && self.models.len() <= MOST_MODELS, || {
            format!("a plan has at most {MOST_MODELS} models, and {most} entries in all")
        })?;
        expect(!self.label.trim().is_empty() && !self.label.contains(['`', '\\']), || {
            "`label` must be a column's name, with no backticks".into()
        })?;
        blind(&self.cohort())?;
        let items = self.items();
        for (place, item) in items.iter().enumerate() {
            let is_repeat =
                items[..place].iter().any(|other| same_name(&other.title(), &item.title()));
            expect(!is_repeat, || format!("the plan has {} twice", item.title()))?;
            self.check_item(item).map_err(|failure| item.blamed(failure))?;
        }
        self.check_units(&items)
    }

    fn check_units(&self, items: &[Item]) -> Result<()> {
        let mut terms = Vec::new();
        for item in items.iter().filter(|own| !matches!(own.kind, Kind::Described)) {
            terms.extend(blind(&item.fitting)?.terms());
        }
        let has_dot = terms.iter().any(|own| own.starts_with('.'));
        self.per.iter().try_for_each(|(term, units)| {
            expect(units.is_finite() && *units > 0.0, || {
                format!("`per` must be above zero, for `{term}`")
            })?;
            expect(has_dot || terms.iter().any(|own| same_name(own, term)), || {
                format!("`per` names `{term}`, which is no term of `crude` or of a model")
            })
        })
    }

    fn check_item(&self, item: &Item) -> Result<()> {
        if let Kind::Model(PlannedModel { condition: Some(own), .. }) = item.kind {
            // Alone first, or a stray bracket could close the one that joins it to the plan's.
            Condition::parse(own).map_err(mistake)?;
        }
        let terms = blind(&item.fitting)?;
        let (count, variables) = (terms.terms().len(), terms.variable_count());
        let model = match item.kind {
            Kind::Described => {
                let is_plain = (count, variables) == (1, 1) && !terms.terms()[0].starts_with("ns(");
                return expect(is_plain, || {
                    "give one variable, such as age or cut(age, c(0, 65, Inf))".into()
                });
            }
            Kind::Crude => {
                return expect(count == 1, || "give one term, or make it a model".into());
            }
            Kind::Model(model) => model,
        };
        let label = item.fitting.label_in_formula()?.unwrap_or_default();
        expect(same_name(&label, &self.label), || {
            format!("its formula must predict the plan's label, `{}`", self.label)
        })?;
        expect(count > 0, || "its formula has no term".into())?;
        expect(
            model.folds.is_none_or(|folds| (2..=HiddenJoin::MOST_FOLDS).contains(&folds)),
            || format!("`folds` must be from 2 to {}", HiddenJoin::MOST_FOLDS),
        )?;
        expect(!model.name.trim().is_empty(), || "it needs a name".into())?;
        model.store.then(|| model.name.parse::<ModelName>()).transpose().map(drop)
    }

    pub(crate) fn stores_models(&self) -> bool {
        self.models.iter().any(|model| model.store)
    }

    /// The rows that take part, as a formula with no term.
    pub(crate) fn cohort(&self) -> Fitting {
        self.fitting(self.formula_of("1"), None)
    }

    /// Those of `describe`, of `crude` and of `models`, in that order.
    pub(crate) fn items(&self) -> Vec<Item<'_>> {
        let entries = [(Kind::Described, &self.describe), (Kind::Crude, &self.crude)];
        let entries = entries.into_iter().flat_map(|(kind, names)| {
            names.iter().map(move |name| Item {
                kind,
                name,
                fitting: self.fitting(self.formula_of(name), None),
            })
        });
        let models = self.models.iter().map(|model| Item {
            kind: Kind::Model(model),
            name: &model.name,
            fitting: self.fitting(model.formula.clone(), model.condition.as_deref()),
        });
        entries.chain(models).collect()
    }

    fn formula_of(&self, terms: &str) -> String {
        let is_plain = self.label.chars().all(|own| own.is_ascii_alphabetic() || own == '_');
        let quote = if is_plain && !self.label.starts_with('_') { "" } else { "`" };
        format!("{quote}{}{quote} ~ {terms}", self.label)
    }

    fn fitting(&self, formula: String, own: Option<&str>) -> Fitting {
        let condition = match (self.condition.as_deref(), own) {
            (Some(plans), Some(own)) => Some(format!("({plans}) & ({own})")),
            (plans, own) => plans.or(own).map(String::from),
        };
        Fitting { formula: Some(formula), condition, ..Fitting::default() }
    }

    /// The plan without what has no bearing on what is released: its title, units and spelling, and
    /// the names of models that are not stored. An approval is for this.
    pub(crate) fn essence(&self) -> StudyPlan {
        let formula = |text: &str| Formula::parse(text).map_or(text.into(), |own| own.meaning());
        let condition =
            |text: &String| Condition::parse(text).map_or(text.clone(), |own| own.meaning());
        let entries =
            |all: &[String]| all.iter().map(|own| formula(&self.formula_of(own))).collect();
        let model = |own: &PlannedModel| PlannedModel {
            name: if own.store { own.name.clone() } else { String::new() },
            formula: formula(&own.formula),
            condition: own.condition.as_ref().map(condition),
            ..*own
        };
        StudyPlan {
            version: None,
            title: String::new(),
            id: None,
            label: folded(&self.label),
            condition: self.condition.as_ref().map(condition),
            describe: entries(&self.describe),
            crude: entries(&self.crude),
            per: BTreeMap::new(),
            models: self.models.iter().map(model).collect(),
            ..self.clone()
        }
    }

    /// The settings that reading a table, and storing the `model`, take from a fit.
    pub(crate) fn training(&self, model: ModelName, id: Option<String>) -> Training {
        Training {
            model,
            replace: true,
            reveal: true,
            suite: Suite::Private,
            split: Split::Vertical,
            label: self.label.clone(),
            positive: self.positive.clone(),
            id,
            scale: Scale::Standard,
            l2: 0.0,
        }
    }
}

fn blind(fitting: &Fitting) -> Result<Terms> {
    let (formula, condition) = fitting.parsed()?.expect("each part of a plan has a formula");
    Terms::blind(&formula, condition.as_ref()).map_err(mistake)
}
