//! Pooling rare categories and choosing references, by counts that no one sees.
//!
//! The outcome is the one that an owner would come to in the clear. Categories of too few rows are
//! pooled. If the pool has too few itself, its rows count as the commonest category. That is also
//! the reference, unless another is given.

use std::ops::Range;

use crate::error::Result;
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::sharing::session::Session;
use crate::scale::Scale;

/// One column's categories, as places among those of all columns.
pub struct Group {
    pub members: Range<usize>,
    pub pool: usize,
    pub least: usize,
    pub reference: Option<usize>,
}

/// Bits, with an entry for each category of all the groups.
pub struct Pooling {
    /// It has enough rows. For a pool, those of all its rare categories count.
    pub exists: Fixed,
    pub is_reference: Fixed,
    pub is_term: Fixed,
    /// For each two categories j and t of a group, group after group and row by row: j's rows count
    /// for term t.
    pub counts_for: Fixed,
}

/// A column with `entry` for each category, which is told its group and place.
fn for_each(groups: &[Group], source: &Fixed, entry: impl Fn(&[Fp], &Group, usize) -> Fp) -> Fixed {
    let entry = &entry;
    source.pick(|all| {
        groups.iter().flat_map(|own| own.members.clone().map(move |j| entry(all, own, j))).collect()
    })
}

fn constant(
    session: &Session<'_, '_>,
    groups: &[Group],
    entry: impl Fn(&Group, usize) -> usize,
) -> Fixed {
    let entry = &entry;
    let entries =
        groups.iter().flat_map(|own| own.members.clone().map(move |j| entry(own, j) as f64));
    Fixed::constant(session.role, &Vec::from_iter(entries), 1, Scale::WHOLE)
}

fn only_if(holds: bool, value: Fp) -> Fp {
    if holds { value } else { Fp::ZERO }
}

/// Each two categories j and k of a group, for which `keep` holds.
fn pairs(groups: &[Group], keep: fn(usize, usize) -> bool) -> Vec<(usize, usize)> {
    let all = groups
        .iter()
        .flat_map(|own| own.members.clone().flat_map(|j| own.members.clone().map(move |k| (j, k))));
    all.filter(|&(j, k)| keep(j, k)).collect()
}

impl Session<'_, '_> {
    /// Seven flights, from the rows that each category has.
    pub async fn pool_categories(&mut self, groups: &[Group], counts: &Fixed) -> Result<Pooling> {
        let least = constant(self, groups, |own, _| own.least);
        let is_common = self.are_nonnegative(&counts.minus(&least)).await?;
        let is_common = self.open_whole(is_common).await?;
        let is_common = for_each(groups, &is_common, |all, own, j| only_if(j != own.pool, all[j]));
        let is_rare = is_common.complement(self.role);
        let pooled = self.exact_products(&is_rare, counts).await?;
        let pools = for_each(groups, &pooled, |all, own, j| {
            only_if(j == own.pool, all[own.members.clone()].iter().copied().sum())
        });
        let sizes = counts.minus(&pooled).plus(&pools);

        let contests = pairs(groups, |j, k| j < k);
        let leads = sizes.pick(|all| contests.iter().map(|&(j, k)| all[j] - all[k]).collect());
        let pending = [
            self.are_nonnegative(&sizes.minus(&least)).await?,
            self.are_nonnegative(&leads).await?,
        ];
        let [exists, first_wins] = self.open_all(pending).await?;
        let (exists, first_wins) = (self.keep(exists).await?, self.keep(first_wins).await?);
        let is_commonest = self.winners(groups, &contests, &first_wins).await?;

        let given = constant(self, groups, |own, j| usize::from(own.reference == Some(j)));
        let is_reference =
            for_each(groups, &is_commonest, |all, own, j| only_if(own.reference.is_none(), all[j]))
                .plus(&given);
        let has_no_pool =
            for_each(groups, &exists, |all, own, _| all[own.pool]).complement(self.role);
        let pending = [
            self.row_products(&exists, &is_reference.complement(self.role)).await?,
            self.row_products(&has_no_pool, &is_commonest).await?,
        ];
        let [is_term, adopts] = self.open_all(pending).await?;
        let (is_term, adopts) = (self.keep(is_term).await?, self.keep(adopts).await?);
        let is_pool = for_each(groups, &exists, |all, own, j| only_if(j == own.pool, all[j]));
        let takes_rare = self.exact_products(&is_pool.plus(&adopts), &is_term).await?;

        let routes = pairs(groups, |_, _| true);
        let from = is_rare.pick(|all| routes.iter().map(|&(j, _)| all[j]).collect());
        let to = takes_rare.pick(|all| routes.iter().map(|&(_, t)| all[t]).collect());
        let keeps_own = for_each(groups, &is_term, |all, own, j| only_if(j != own.pool, all[j]));
        let keeps_own =
            keeps_own.pick(|all| routes.iter().map(|&(j, t)| only_if(j == t, all[j])).collect());
        let counts_for = self.exact_products(&from, &to).await?.plus(&keeps_own);
        Ok(Pooling { exists, is_reference, is_term, counts_for })
    }

    /// One flight: 1 for the category of each group that wins all its `contests`.
    async fn winners(
        &mut self,
        groups: &[Group],
        contests: &[(usize, usize)],
        first_wins: &Fixed,
    ) -> Result<Fixed> {
        // A winner wins each contest in which it is the first, and the first wins none of the others.
        let net_wins = first_wins.pick(|bits| {
            let mut net = vec![Fp::ZERO; groups.last().map_or(0, |own| own.members.end)];
            for (&(j, k), &bit) in contests.iter().zip(bits) {
                net[j] += bit;
                net[k] -= bit;
            }
            net
        });
        let as_first = constant(self, groups, |own, j| own.members.end - 1 - j);
        let winners = self.are_nonnegative(&net_wins.minus(&as_first)).await?;
        self.open_whole(winners).await
    }
}
