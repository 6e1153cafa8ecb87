//! What both owners know, the client takes on the word of neither alone.

use eva_core::{Job, Partition, Task};
use eva_data::same_name;

use crate::common::failure::{Result, inconsistent};
use crate::common::messages::{TableFacts, digest_of_ids};
use crate::common::request::Split;

pub fn check_vouched(job: &Job, [alice, bob]: [&TableFacts; 2]) -> Result<()> {
    let kind = |own: &TableFacts| (own.split, own.scale, own.matched_by_id, own.has_coefficients);
    expect(kind(alice) == kind(bob), "the owners describe different tables")?;
    let (alices, bobs) = (&alice.feature_names, &bob.feature_names);
    let has_same_names =
        alices.len() == bobs.len() && alices.iter().zip(bobs).all(|(a, b)| same_name(a, b));
    expect(alice.split == Split::Vertical || has_same_names, "the owners name different columns")?;

    let Task::Predict { partition, .. } = &job.task else { return Ok(()) };
    let Partition::Horizontal { rows, .. } = partition else {
        let listed = alice.ids.as_ref().map(|(_, ids)| digest_of_ids(ids));
        expect(listed == bob.ids_digest && bob.ids.is_none(), "the owners list different IDs")?;
        // Labels are their holder's input, and the other has no say in them.
        return expect(alice.labels.is_empty() || bob.labels.is_empty(), "both owners give labels");
    };
    // Each owner speaks for its own rows, and must not move the other's.
    let has_labels = !alice.labels.is_empty() || !bob.labels.is_empty();
    let keeps_to_its_rows = |own: &TableFacts, rows: usize| {
        own.ids.as_ref().is_none_or(|(_, ids)| ids.len() == rows && own.unscored.is_empty())
            && (!has_labels || own.labels.len() == rows)
            && own.unscored.iter().all(|&place| place < rows + own.unscored.len())
    };
    expect(
        alice.ids.is_some() == bob.ids.is_some()
            && keeps_to_its_rows(alice, rows[0])
            && keeps_to_its_rows(bob, rows[1]),
        "an owner speaks for rows that are not its own",
    )
}

fn expect(holds: bool, otherwise: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(inconsistent(otherwise)) }
}
