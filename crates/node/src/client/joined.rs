//! What a hidden join tells the client alone: why it was refused, how many rows it joined, and whose
//! the scores are.

use eva_core::{Joined, Party, Task, combine_joined, combine_study};
use eva_data::{Evaluation, MAX_ROWS};

use super::breaches::JoinRules;
use super::outcome::{RuleCount, Scores};
use crate::common::failure::{Result, from_core, inconsistent};
use crate::common::hidden::{JoinFacts, REASONS, join_of, unpadded_id, voucher};
use crate::common::messages::Delivery;
use crate::common::overlap::few_matches_note;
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
            let breaches = match alice.job.task {
                Task::Study(_) => combine_study(&alice.job, [alices, bobs]).map(|own| own.breaches),
                _ => combine_joined(&alice.job, [alices, bobs]).map(|own| own.breaches),
            };
            Ok(if breaches.map_err(from_core)?.is_empty() {
                Verdict::Verified
            } else {
                Verdict::Refused
            })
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
        opened.rules().verdict(&opened.joined.breaches, action).map(|()| Some(opened))
    }

    fn rules(&self) -> JoinRules<'f> {
        JoinRules { facts: self.facts, columns: None }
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
            few_matches_note(matched, self.counts, self.rules().hint().as_deref())
                .filter(|_| is_by_id),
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
