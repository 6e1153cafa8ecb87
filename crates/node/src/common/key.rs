//! The text of `--id`, which names each owner's key.

use eva_core::Party;

/// `party`'s columns in `id`, with commas between them.
///
/// Columns are separated by commas. Those from an `alice:` or a `bob:` on are that owner's, and
/// take the place of the ones for both: `id,bob:member,visit`.
pub fn own_key(id: &str, party: Party) -> Option<String> {
    let [own_prefix, other_prefix] = party.ordered("alice:", "bob:");
    let [mut shared, mut own, mut others] = [const { Vec::new() }; 3];
    let mut list = &mut shared;
    for mut name in id.split(',') {
        if let Some(rest) = name.trim_start().strip_prefix(own_prefix) {
            (list, name) = (&mut own, rest);
        } else if let Some(rest) = name.trim_start().strip_prefix(other_prefix) {
            (list, name) = (&mut others, rest);
        }
        list.push(name);
    }
    [own, shared].into_iter().find(|names| !names.is_empty()).map(|names| names.join(","))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_owners_columns_replace_those_for_both() {
        let keys = |id| Party::BOTH.map(|party| own_key(id, party).unwrap_or("none".into()));
        assert_eq!(keys("Name, first,visit"), ["Name, first,visit"; 2]);
        assert_eq!(keys("id,bob:member"), ["id", "member"]);
        assert_eq!(keys("alice:a,b, bob:c,d"), ["a,b", "c,d"]);
        assert_eq!(keys("bob:c,alice:a,bob:d"), ["a", "c,d"]);
        assert_eq!(keys("alice:a"), ["a", "none"]);
    }
}
