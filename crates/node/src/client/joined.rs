//! What a hidden join tells the client alone: why it was refused, how many rows it joined, and whose
//! the scores are.

use eva_core::{Breach, Joined, Party, combine_joined};
use eva_data::{Evaluation, IdForms, MAX_ROWS};
use eva_wire::Failure;

use super::outcome::{RuleCount, Scores};
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::hidden::{JoinFacts, REASONS, join_of, unpadded_id, voucher};
use crate::common::messages::Delivery;
use crate::common::overlap::{TOO_FEW, advice_on_ids, few_matches_note};
use crate::common::refusal::{Forbidden, Unusable};
use crate::common::request::Action;

/// All that the owners hear of a new model from the client. After a hidden join it must not depend on
/// what the shares hold, or a cheater could make it hang on one person's being shared.
pub enum Verdict {
    NotHidden,
    /// They know of the refusal, have stored nothing, and wait for nothing.
    Refused,
    Verified,
}

pub fn verdict_on_join([alice, bob]: &[Delivery; 2]) -> Result<Verdict> {
    match (join_of(&alice.job).or(join_of(&bob.job)), &alice.share, &bob.share) {
        (None, ..) => Ok(Verdict::NotHidden),
        (_, Some(alices), Some(bobs)) if alice.job == bob.job => {
            let joined = combine_joined(&alice.job, [alices, bobs]).map_err(from_core)?;
            Ok(if joined.breaches.is_empty() { Verdict::Verified } else { Verdict::Refused })
        }
        _ => Err(inconsistent("the owners describe different jobs")),
    }
}

/// A hidden join that kept to the limits.
pub struct OpenedJoin<'f> {
    pub joined: Joined,
    facts: [&'f JoinFacts; 2],
    /// The rows of each file.
    counts: [usize; 2],
}

impl<'f> OpenedJoin<'f> {
    /// Nothing for any other job.
    pub fn of(action: &Action, deliveries: [&'f Delivery; 2]) -> Result<Option<OpenedJoin<'f>>> {
        let job = &deliveries[0].job;
        let Some(join) = join_of(job) else { return Ok(None) };
        let parts =
            deliveries.map(|own| Some((own.share.as_ref()?, own.table.as_ref()?.join.as_ref()?)));
        let [Some(alice), Some(bob)] = parts else {
            return Err(inconsistent("a share is missing"));
        };
        let joined = combine_joined(job, [alice.0, bob.0]).map_err(from_core)?;
        let counts = Party::BOTH.map(|party| join.file_of(party).rows());
        if [alice.1.are_paired, bob.1.are_paired] != [joined.by_rule.is_empty(); 2]
            && joined.breaches.is_empty()
        {
            return Err(inconsistent("the owners describe different joins"));
        }
        let opened = OpenedJoin { joined, facts: [alice.1, bob.1], counts };
        opened.verdict(action).map(|()| Some(opened))
    }

    fn verdict(&self, action: &Action) -> Result<()> {
        let breaches = &self.joined.breaches;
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
        let has_formula = action.fitting().is_some_and(|fitting| fitting.formula.is_some());
        match self.stricter(|facts| facts.limits.rows) {
            (_, ..=1) if has_formula || self.are_paired() => Unusable::NoRowForFormula.into(),
            (owner, least) if has_formula || self.are_paired() => {
                Forbidden::FewRows { least, keys }.at(owner)
            }
            (_, ..=1) if is_linked => Unusable::NoLink.into(),
            (_, ..=1) => Unusable::NoCommonId { advice: &advice }.into(),
            (owner, least) => {
                let mut failure = Forbidden::FewRows { least, keys }.at(owner);
                failure.message += &if is_linked {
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
        self.facts[owner.index()].columns.get(place).cloned().unwrap_or_default()
    }

    fn hint(&self) -> Option<String> {
        IdForms::hint([self.facts[0].id_forms.as_ref()?, self.facts[1].id_forms.as_ref()?])
    }

    /// Whether the owners know which rows they share, and hide only which a formula uses.
    pub fn are_paired(&self) -> bool {
        self.facts[0].are_paired
    }

    pub fn links(&self) -> Vec<RuleCount> {
        let counts = self.facts[0].rules.iter().zip(&self.joined.by_rule);
        counts.map(|(rule, &rows)| RuleCount { rule: rule.clone(), rows }).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let matched = self.joined.by_rule.iter().copied().fold(0, usize::saturating_add);
        let matched = if self.are_paired() { self.counts[0] } else { matched };
        let is_by_id = self.facts[0].rules.is_empty() && !self.are_paired();
        let mut warnings = Vec::from_iter(
            few_matches_note(matched, self.counts, self.hint().as_deref()).filter(|_| is_by_id),
        );
        for (owner, counts) in Party::BOTH.into_iter().zip(&self.joined.left_out) {
            let reasons = REASONS.iter().zip(counts).filter(|(_, rows)| **rows > 0);
            let least = self.facts[owner.index()].cell_rows;
            warnings.extend(reasons.map(|(reason, &rows)| {
                let rows =
                    if rows < least { format!("fewer than {least}") } else { rows.to_string() };
                format!("{owner}: left out {rows} of the {matched} matched rows, for {reason}")
            }));
        }
        warnings
    }

    /// In the IDs' byte order, as after open matching, or without IDs on Alice's rows' lines.
    pub fn scores(&self) -> Result<Scores> {
        let (alice, scores) = (self.facts[0], &self.joined.scores);
        let misnamed = || inconsistent("the owners list different IDs");
        let Some(column) = &alice.id_column else {
            if self.facts.iter().any(|facts| facts.id_forms.is_some()) || alice.places > MAX_ROWS {
                return Err(misnamed());
            }
            let mut probabilities = vec![f64::NAN; alice.places];
            for score in scores {
                let place = <[u8; 4]>::try_from(&score.payloads[0][..]).map_err(|_| misnamed())?;
                let place = u32::from_le_bytes(place) as usize;
                let line = probabilities
                    .get_mut(place)
                    .filter(|_| !self.are_paired() || place == score.row);
                *line.filter(|line| line.is_nan()).ok_or_else(misnamed)? = score.probability;
            }
            return Ok(Scores { ids: None, probabilities });
        };
        // Alice's word alone does not make the rows linked ones, for which Bob cannot vouch.
        let is_linked = self.facts.iter().all(|facts| !facts.rules.is_empty());
        let named = scores.iter().map(|score| {
            let id = unpadded_id(&score.payloads[0])?;
            (is_linked || score.payloads[1] == voucher(&id)).then_some((id, score.probability))
        });
        let mut named = Option::<Vec<_>>::from_iter(named).ok_or_else(misnamed)?;
        named.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        let (ids, probabilities) = named.into_iter().unzip();
        Ok(Scores { ids: Some((column.clone(), ids)), probabilities })
    }

    pub fn evaluation(&self) -> Result<Evaluation> {
        let pairs = self
            .joined
            .scores
            .iter()
            .map(|score| Some((score.probability, f64::from(score.label?))));
        let (probabilities, labels): (Vec<_>, Vec<_>) = pairs
            .collect::<Option<_>>()
            .ok_or_else(|| inconsistent("the labels do not fit the scores"))?;
        Ok(Evaluation::of_computed(&probabilities, &labels))
    }
}
