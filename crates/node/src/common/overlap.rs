//! What is said when few IDs match: by the owners after open matching, and else by the client.

/// From this many misses in the shorter file, or a tenth of it, there may be a cause to look for.
const MANY_MISSES: usize = 5;
pub const TOO_FEW: &str = "too few IDs, or none, are in common";

pub fn have_many_missed(matched: usize, possible: usize) -> bool {
    possible.saturating_sub(matched) >= MANY_MISSES.min(possible.div_ceil(10))
}

/// `hint` says how the owners' IDs differ in form.
pub fn advice_on_ids(hint: Option<&str>) -> String {
    match hint {
        Some(hint) => format!("IDs are compared as text, and {hint}"),
        None => "IDs are compared as text, so check case, leading zeros and prefixes".into(),
    }
}

pub fn few_matches_note(
    matched: usize,
    [alice, bob]: [usize; 2],
    hint: Option<&str>,
) -> Option<String> {
    let (possible, advice) = (alice.min(bob), advice_on_ids(hint));
    (have_many_missed(matched, possible) && (hint.is_some() || 2 * matched < possible)).then(|| {
        format!("only {matched} IDs matched, of Alice's {alice} and Bob's {bob}. {advice}")
    })
}
