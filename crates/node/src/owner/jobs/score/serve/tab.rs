//! Counts a session's scores, for the audit record and for Bob's daily cap.
//!
//! Both must be on disk before a score is released, and a disk is too slow to ask each time. So rows
//! are booked in blocks, and what is left of the last is given back if the session ends in order.

use std::cell::Cell;

use eva_core::Party;
use serde_json::json;

use crate::common::failure::{Result, role_of};
use crate::common::refusal::{Forbidden, Outage};
use crate::common::serving::Notice;
use crate::owner::context::Context;
use crate::owner::state::ledger::{Account, today};
use crate::owner::state::quota::{FILE, Quota};

const LARGEST_BLOCK: usize = 1000;
/// A block is at most this part of a cap.
const BLOCKS_PER_DAY: usize = 100;

pub struct Tab<'s, 'j> {
    cx: &'s Context<'j>,
    /// Only Bob has a data set, and so a cap.
    account: Option<Account>,
    scored: Cell<usize>,
    /// The day on which rows were booked, and how many of them are unused.
    block: Cell<(u64, usize)>,
    /// What all sessions have booked today, when the disk was last asked.
    booked: Cell<usize>,
    told: Cell<Option<usize>>,
}

impl<'s, 'j> Tab<'s, 'j> {
    pub fn new(cx: &'s Context<'j>) -> Self {
        let name = cx.order.request.datasets[cx.party.index()].first();
        let account =
            name.map(|name| Account::new(cx.grant, name, &cx.config.rules.datasets[name]));
        let (scored, block, booked, told) = Default::default();
        Tab { cx, account, scored, block, booked, told }
    }

    /// Refuses rows that the cap has no room for. Returns how many more are booked.
    pub fn charge(&self, rows: usize) -> Result<usize> {
        let (day, mut unused) = (today(), self.unused());
        if unused < rows {
            let block = self.book(day, rows - unused)?;
            unused += block;
            self.block.set((day, unused));
            self.cx.record.write("released", json!({ "what": "scores", "rows_at_most": block }))?;
        }
        self.block.set((day, unused - rows));
        self.scored.set(self.scored.get() + rows);
        Ok(unused - rows)
    }

    pub fn give_back(&self) -> Result<()> {
        let (Some((quota, _)), unused @ 1..) = (self.quota(), self.unused()) else { return Ok(()) };
        self.block.take();
        let given = quota.change(today(), |booked| booked.saturating_sub(unused));
        given.map(drop).map_err(|error| self.unusable(error))
    }

    /// Takes in what other sessions have booked, a new day and a new cap.
    pub async fn refresh(&self) -> Result<()> {
        if let Some((quota, _)) = self.quota() {
            self.booked.set(quota.booked(today()).map_err(|error| self.unusable(error))?);
        }
        self.tell_client().await
    }

    /// So that the client can turn away what would end the session.
    pub async fn tell_client(&self) -> Result<()> {
        let Some((_, most)) = self.quota() else { return Ok(()) };
        let left = most.saturating_sub(self.booked.get().saturating_sub(self.unused()));
        match self.told.replace(Some(left)) {
            Some(told) if told == left => Ok(()),
            _ => self.cx.client.send(&Notice::RowsLeft(left)).await,
        }
    }

    /// Returns how many rows were booked, which is at least those `needed`.
    fn book(&self, day: u64, needed: usize) -> Result<usize> {
        let Some((quota, most)) = self.quota() else { return Ok(needed.max(LARGEST_BLOCK)) };
        let (wanted, mut block) = (needed.max(LARGEST_BLOCK.min(most / BLOCKS_PER_DAY)), 0);
        let booking = quota.change(day, |booked| {
            block = Some(wanted.min(most.saturating_sub(booked)))
                .filter(|&own| own >= needed)
                .unwrap_or(0);
            booked + block
        });
        self.booked.set(booking.map_err(|error| self.unusable(error))?);
        Forbidden::ScoresSpent(most).unless(block > 0, Party::Bob).map(|()| block)
    }

    fn unused(&self) -> usize {
        let (day, unused) = self.block.get();
        if day == today() { unused } else { 0 }
    }

    /// With the cap of the newest config, so that a change need not wait for the next session.
    fn quota(&self) -> Option<(Quota<'_>, usize)> {
        let most = self.cx.node.newest().owner()?.rules.policy.max_scores_per_day?;
        Some((Quota { state: &self.cx.config.state, account: self.account.as_ref()? }, most))
    }

    fn unusable(&self, error: std::io::Error) -> eva_wire::Failure {
        Outage::StateFile { node: role_of(self.cx.party), file: FILE, error }.into()
    }
}

/// However the session ends. If the disk fails here, the record has the blocks.
impl Drop for Tab<'_, '_> {
    fn drop(&mut self) {
        if self.scored.get() > 0 {
            let _ = self.cx.record.write("ended", json!({ "rows": self.scored.get() }));
        }
    }
}
