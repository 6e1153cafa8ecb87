//! Puts the limits that a hidden join broke into the words of the owner whose limits they are.

use eva_core::{Breach, Party};
use eva_data::IdForms;
use eva_wire::Failure;

use crate::common::failure::Result;
use crate::common::hidden::JoinFacts;
use crate::common::overlap::{TOO_FEW, advice_on_ids};
use crate::common::refusal::{Forbidden, Unusable};
use crate::common::request::Action;

/// What the owners said of a join.
#[derive(Clone, Copy)]
pub struct JoinRules<'f> {
    pub facts: [&'f JoinFacts; 2],
    /// For one analysis of a study: the names of its terms.
    pub columns: Option<&'f [String]>,
}

impl JoinRules<'_> {
    /// Fails unless there are no `breaches`.
    pub fn verdict(&self, breaches: &[Breach], action: &Action) -> Result<()> {
        if breaches.contains(&Breach::Rows) {
            return Err(self.too_few_rows(action));
        }
        let (mut broken, mut failures) = ([Vec::new(), Vec::new()], Vec::new());
        let (mut rare, mut apart) = ([Vec::new(), Vec::new()], [Vec::new(), Vec::new()]);
        for &breach in breaches {
            match breach {
                Breach::ClassRows => match self.stricter(|facts| facts.limits.class_rows) {
                    (_, ..=1) => failures.push(Unusable::OneClass.into()),
                    (owner, least) => broken[owner.index()].push(Forbidden::SmallClass(least)),
                },
                Breach::RowsPerParameter => {
                    let (owner, least) = self.stricter(|facts| facts.limits.rows_per_parameter);
                    broken[owner.index()].push(Forbidden::ManyParameters(least));
                }
                Breach::Weights => {
                    let (owner, _) = self.stricter(|facts| facts.has_weights.into());
                    broken[owner.index()].push(Forbidden::HeavyWeights);
                }
                Breach::CellRows(owner, at) => rare[owner.index()].push(self.column(owner, at)),
                Breach::Outliers(owner, at) => apart[owner.index()].push(self.column(owner, at)),
                Breach::TermRows(at) | Breach::TermOutliers(at) => {
                    let (owner, _) = self.stricter(|facts| facts.cell_rows);
                    let lists = if breach == Breach::TermRows(at) { &mut rare } else { &mut apart };
                    let (list, term) = (&mut lists[owner.index()], self.column(owner, at));
                    list.extend((!list.contains(&term)).then_some(term));
                }
                Breach::Reference(owner, at) => {
                    failures.push(Unusable::RareReference(&self.column(owner, at)).into())
                }
                _ => failures.push(Unusable::PastLimits.into()),
            }
        }
        for (((owner, mut broken), columns), apart) in
            Party::BOTH.into_iter().zip(broken).zip(rare).zip(apart)
        {
            let least = self.facts[owner.index()].cell_rows;
            broken
                .extend((!columns.is_empty()).then_some(Forbidden::RareValues { least, columns }));
            broken.extend((!apart.is_empty()).then_some(Forbidden::StandingApart(apart)));
            failures.extend(Forbidden::all(broken, owner).err());
        }
        let together = failures.into_iter().reduce(|first: Failure, next| Failure {
            message: format!("{first}\n{next}"),
            ..first
        });
        together.map_or(Ok(()), Err)
    }

    fn too_few_rows(&self, action: &Action) -> Failure {
        let (is_linked, advice) =
            (!self.facts[0].rules.is_empty(), advice_on_ids(self.hint().as_deref()));
        let keys = if matches!(action, Action::Predict { .. }) {
            "min_predict_rows, or min_rows"
        } else {
            "min_rows"
        };
        let has_formula = action.fitting().is_some_and(|fitting| fitting.formula.is_some())
            || self.columns.is_some();
        match self.stricter(|facts| facts.limits.rows) {
            (_, ..=1) if has_formula || self.facts[0].are_paired => {
                Unusable::NoRowForFormula.into()
            }
            (owner, least) if has_formula || self.facts[0].are_paired => {
                Forbidden::FewRows { least, keys }.at(owner)
            }
            (_, ..=1) if action.plan().is_some() => Unusable::Files(format!(
                "no row is matched, labelled and meets the plan's condition. {advice}"
            ))
            .into(),
            (_, ..=1) if is_linked => Unusable::NoLink.into(),
            (_, ..=1) => Unusable::NoCommonId { advice: &advice }.into(),
            (owner, least) => {
                let mut failure = Forbidden::FewRows { least, keys }.at(owner);
                failure.message += &if action.plan().is_some() {
                    format!(
                        ": too few rows are matched, labelled and meet the plan's condition. {advice}"
                    )
                } else if is_linked {
                    ": too few rows, or none, are linked".into()
                } else {
                    format!(": {TOO_FEW}. {advice}")
                };
                failure
            }
        }
    }

    /// The owner with the higher limit, and that limit.
    fn stricter(&self, limit: fn(&JoinFacts) -> usize) -> (Party, usize) {
        let [alices, bobs] = self.facts.map(limit);
        if bobs > alices { (Party::Bob, bobs) } else { (Party::Alice, alices) }
    }

    fn column(&self, owner: Party, place: usize) -> String {
        self.columns
            .unwrap_or(&self.facts[owner.index()].columns)
            .get(place)
            .cloned()
            .unwrap_or_default()
    }

    pub fn hint(&self) -> Option<String> {
        IdForms::hint([self.facts[0].id_forms.as_ref()?, self.facts[1].id_forms.as_ref()?])
    }
}
