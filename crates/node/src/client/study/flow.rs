//! The flow of participants.

use eva_core::Party;
use eva_data::Join;
use serde::Serialize;

use crate::client::outcome::Rows;
use crate::common::hidden::{FAILS_CONDITION, HAS_NO_LABEL};

/// From the files to the study's rows.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Flow {
    /// In Alice's file.
    pub alice_rows: usize,
    /// In Bob's.
    pub bob_rows: usize,
    /// Whether the owners learned which rows they share. Absent if rows were paired by position.
    pub join: Option<Join>,
    /// The pairs that were found.
    pub matched: Option<usize>,
    /// How many of them each rule found, if there were rules.
    pub links: Vec<Linked>,
    /// Each row counts once, under the first of these that applies.
    pub left_out: Vec<LeftOut>,
    /// Those that take part.
    pub rows: usize,
    /// How many of them have the event.
    pub events: usize,
}

/// One rule's part in linking the rows.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Linked {
    /// As Alice spells it.
    pub rule: String,
    /// The pairs that it linked, and no earlier rule had.
    pub rows: Option<usize>,
}

/// Matched rows that take no part.
#[derive(Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Whose columns say so: `alice` or `bob`.
    pub party: &'static str,
    /// `condition` or `no label`.
    pub reason: &'static str,
    /// How many.
    pub rows: Option<usize>,
}

impl Flow {
    /// `can_leave_out` says of each owner whether it has the label, and a part of the condition.
    pub(super) fn of(
        found: &eva_core::Flow,
        files: &Rows,
        rules: &[String],
        can_leave_out: [[bool; 2]; 2],
    ) -> Flow {
        let mut left_out = Vec::new();
        for (owner, party) in Party::BOTH.into_iter().zip(["alice", "bob"]) {
            let [has_label, has_condition] = can_leave_out[owner.index()];
            for (number, reason, is_possible) in [
                (FAILS_CONDITION, "condition", has_condition),
                (HAS_NO_LABEL, "no label", has_label),
            ] {
                let rows =
                    found.left_out[owner.index()].get(usize::from(number)).copied().flatten();
                left_out.extend(is_possible.then_some(LeftOut { party, reason, rows }));
            }
        }
        let link = |(rule, &rows): (&String, _)| Linked { rule: rule.clone(), rows };
        Flow {
            alice_rows: files.alice_rows,
            bob_rows: files.bob_rows,
            join: files.join,
            matched: found.matched,
            links: rules.iter().zip(&found.by_rule).map(link).collect(),
            left_out,
            rows: found.rows[0] + found.rows[1],
            events: found.rows[1],
        }
    }
}

impl LeftOut {
    /// Why, for a reader.
    pub fn why(&self) -> String {
        let owner = if self.party == "alice" { "Alice" } else { "Bob" };
        match self.reason {
            "condition" => format!("not meeting the condition on {owner}'s columns"),
            _ => format!("no outcome in {owner}'s file"),
        }
    }
}
