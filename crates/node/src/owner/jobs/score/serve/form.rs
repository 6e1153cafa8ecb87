//! How Alice reads an applicant: as a file of one row, so by the rules of `predict`, and so that no
//! applicant has a say in how another is read.

use eva_core::Party;
use eva_core::serving::Serving;
use eva_data::{Decimal, Delimiter, LinkRule, ReadOptions, Reader, Table, ValueOptions};
use eva_data::{folded, same_name};
use eva_formula::{Frame, Layout, Owner, Plan};

use super::super::formula::{laid_out, unseen_category_note};
use super::Outline;
use crate::common::failure::{Result, inconsistent};
use crate::common::key::own_key;
use crate::common::serving::{Fields, RowFault};
use crate::owner::context::Context;
use crate::owner::state::formula::StoredFormula;
use crate::owner::state::store::ModelShare;
use crate::owner::steps::formula::{scaled, with_offset};

/// In standard deviations, or for a factor of an interaction in times its largest value in the fit.
const DOUBTFUL: f64 = 10.0;
const FAR_OUT: &str = "the number is far outside the training data";

type Read<T> = std::result::Result<T, RowFault>;

pub struct Form<'m> {
    pub fields: Fields,
    model: &'m ModelShare,
    formula: Option<(&'m StoredFormula, Plan, Layout)>,
    rules: Vec<LinkRule>,
    values: ValueOptions,
}

pub struct Applicant {
    pub features: Vec<f64>,
    /// The ID, or the key under each rule.
    pub keys: Vec<Option<String>>,
    /// What was filled in or not recognised.
    pub warnings: Vec<String>,
}

impl<'m> Form<'m> {
    pub fn new(cx: &Context<'_>, model: &'m ModelShare, id: Option<&str>) -> Result<Self> {
        let remembered = model.remembered.iter();
        let rules = remembered.clone().flat_map(|own| &own.link).map(|rule| rule.parse().ok());
        let rules = Option::<Vec<LinkRule>>::from_iter(rules)
            .ok_or_else(|| inconsistent("the stored model's rules cannot be read"))?;
        let values =
            remembered.fold(ValueOptions::default(), |all, own| all.with_remembered(&own.values));
        let formula = model
            .formula
            .as_ref()
            .map(|stored| laid_out(cx, stored).map(|(plan, layout)| (stored, plan, layout)));

        let key = id.and_then(|id| own_key(id, Party::Alice));
        let key =
            Vec::from_iter(key.iter().flat_map(|key| key.split(',')).map(|own| own.trim().into()));
        let mut columns: Vec<String> = if rules.is_empty() { key.clone() } else { Vec::new() };
        for name in rules.iter().flat_map(LinkRule::columns).chain(model.inputs()) {
            if !columns.iter().any(|known| same_name(known, name)) {
                columns.push(name.into());
            }
        }
        Ok(Form {
            fields: Fields { key, columns },
            model,
            formula: formula.transpose()?,
            rules,
            values,
        })
    }

    pub fn outline(&self, cx: &Context<'_>) -> Outline {
        Outline {
            features: self.model.width(),
            key_columns: if self.rules.is_empty() { self.fields.key.len() } else { 0 },
            rule_parts: self.rules.iter().map(LinkRule::part_count).collect(),
            shows_rows: cx.policy().show_applicants,
        }
    }

    pub fn read(&self, cells: &[String]) -> Read<Applicant> {
        if cells.iter().all(|cell| folded(cell).is_empty()) {
            let field = self.fields.columns.first().cloned();
            return Err(RowFault { field, message: "every field is empty".into() });
        }
        let table = self.table_of(cells).map_err(|why| self.misread(why))?;
        let keys = self.keys_of(&table).map_err(|why| self.misread(why))?;
        let (features, mut warnings) = match &self.formula {
            Some((stored, plan, layout)) => self.by_formula(&table, stored, plan, layout)?,
            None => {
                let prepared = self.model.preparation.apply(&table, &[0], false);
                let prepared = prepared.map_err(|why| self.misread(why))?;
                let warnings = prepared.notes.iter().map(|note| note.worded(Reader::Analyst));
                (prepared.matrix.into_iter().collect(), warnings.collect())
            }
        };
        warnings.extend(self.judge_size(&features)?);
        Ok(Applicant { features, keys, warnings })
    }

    fn table_of(&self, cells: &[String]) -> std::result::Result<Table, eva_data::Error> {
        let line = |cells: &[String]| {
            let quoted = cells.iter().map(|cell| format!("\"{}\"", cell.replace('"', "\"\"")));
            Vec::from_iter(quoted).join(",") + "\n"
        };
        let options = ReadOptions {
            delimiter: Some(Delimiter::Comma),
            decimal: Some(Decimal::Point),
            header_row: Some(1),
            ..ReadOptions::default()
        };
        let text = line(&self.fields.columns) + &line(cells);
        let mut table = Table::from_bytes(text.into_bytes(), &options)?;
        table.interpret(self.values.clone(), &[]).map(|()| table)
    }

    fn keys_of(&self, table: &Table) -> std::result::Result<Vec<Option<String>>, eva_data::Error> {
        if self.rules.is_empty() {
            return Ok(vec![table.ids(&self.fields.key.join(","))?.pop()]);
        }
        self.rules.iter().map(|rule| Ok(table.link_keys(rule)?.keys.pop().flatten())).collect()
    }

    fn by_formula(
        &self,
        table: &Table,
        stored: &StoredFormula,
        plan: &Plan,
        layout: &Layout,
    ) -> Read<(Vec<f64>, Vec<String>)> {
        let frame = Frame::read(table, &[0], &stored.inputs).map_err(|why| self.misread(why))?;
        let unworkable = |why: eva_formula::Error| {
            let field = self.named_in(&why.to_string());
            let message = "the formula has no finite value for it, as with the logarithm of zero";
            fault_of(field, message)
        };
        let has_score = plan.rows_to_score(Owner::Alice, &frame).map_err(unworkable)?[0];
        if let Some(gap) = stored.inputs.iter().find(|input| !has_score && is_gap(table, input)) {
            return Err(fault_of(Some(gap.0.clone()), "it is missing, and the formula needs it"));
        }
        let columns = plan.work_out(&stored.part, layout, &frame, &[true]).map_err(unworkable)?;
        if !has_score {
            let term = columns.with_unseen_categories.concat();
            let message = format!("it falls into no category of {term}");
            return Err(fault_of(self.used_by(&term), &message));
        }
        let warnings = columns.with_unseen_categories.iter().map(|name| unseen_category_note(name));
        let warnings = warnings.collect();
        let features = scaled(with_offset(columns), &[true], &stored.scalings, false);
        Ok((features.into_iter().collect(), warnings))
    }

    /// Refuses a row that is too far out for the protocol, and warns of one that may hold a typing error.
    fn judge_size(&self, features: &[f64]) -> Read<Option<String>> {
        let by_size = |a: &usize, b: &usize| features[*a].abs().total_cmp(&features[*b].abs());
        // A hair less, so that the protocol's own check cannot round the other way.
        let most = 0.999 * Serving::FARTHEST_APPLICANT;
        if features.iter().map(|cell| cell * cell).sum::<f64>() > most * most {
            let field = (0..features.len()).max_by(by_size).and_then(|own| self.field_of(own));
            return Err(fault_of(field, &format!("{FAR_OUT}; correct it or its unit")));
        }
        let is_doubtful =
            |&own: &usize| features[own].abs() > DOUBTFUL && !self.is_bit(own, features[own]);
        let farthest = (0..features.len()).filter(is_doubtful).max_by(by_size);
        Ok(farthest.map(|own| fault_of(self.field_of(own), FAR_OUT).message))
    }

    /// A rare category lies far from its mean, and is no error.
    fn is_bit(&self, feature: usize, value: f64) -> bool {
        let (centre, spread) = match &self.formula {
            Some((stored, ..)) => {
                (stored.scalings[feature].centre, stored.scalings[feature].spread)
            }
            None => {
                let (centres, spreads) = self.model.preparation.scalings();
                (centres[feature], spreads[feature])
            }
        };
        let cell = value * spread + centre;
        cell.abs().min((cell - 1.0).abs()) < 1e-9
    }

    fn field_of(&self, feature: usize) -> Option<String> {
        let Some((_, plan, layout)) = &self.formula else {
            return Some(self.model.preparation.feature_columns()[feature].into());
        };
        let column = layout.columns().iter().find(|own| own.factors[0] == Some(feature))?;
        self.used_by(&plan.terms()[column.term])
    }

    /// Without the row's number and the advice on options, which are for a file's owner.
    fn misread(&self, why: eva_data::Error) -> RowFault {
        let all = why.worded(Reader::Analyst).replace("row 2, column ", "field ");
        let problems = all.lines().skip(usize::from(all.contains('\n')));
        let causes = problems.filter_map(|line| line.trim_start_matches("- ").split("; ").next());
        let message = Vec::from_iter(causes).join("; ");
        RowFault { field: self.named_in(&message), message }
    }

    /// The field that a message names first.
    fn named_in(&self, message: &str) -> Option<String> {
        let message = message.to_lowercase();
        let place = |name: &String| message.find(&format!("`{}`", name.to_lowercase()));
        let places = self.fields.columns.iter().filter_map(|name| Some((place(name)?, name)));
        places.min().map(|(_, name)| name.clone())
    }

    /// The field of a formula's term. Of two that are in its text, the shorter may be part of the longer.
    fn used_by(&self, term: &str) -> Option<String> {
        let used = self.model.inputs().filter(|name| folded(term).contains(&folded(name)));
        used.max_by_key(|name| name.len()).map(String::from)
    }
}

fn is_gap(table: &Table, (name, kind): &(String, eva_data::ColumnKind)) -> bool {
    match kind {
        eva_data::ColumnKind::Text => {
            table.texts(name, &[0]).is_ok_and(|mut own| own.next() == Some(None))
        }
        _ => table.numbers(name, &[0], *kind).is_ok_and(|own| own[0].is_nan()),
    }
}

fn fault_of(field: Option<String>, complaint: &str) -> RowFault {
    let subject = field.as_ref().map_or("a field".into(), |name| format!("field `{name}`"));
    RowFault { field, message: format!("{subject}: {complaint}") }
}
