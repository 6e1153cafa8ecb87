//! `STATE/scores.json`: how many rows each client has had scored today, from each data set.

use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::{StateLock, read_json, write_json};
use super::ledger::Account;

const VERSION: u32 = 1;
pub const FILE: &str = "scores.json";

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    version: u32,
    counts: Vec<Count>,
}

#[derive(Serialize, Deserialize)]
struct Count {
    #[serde(flatten)]
    account: Account,
    /// Since 1970, in UTC.
    day: u64,
    rows: usize,
}

/// One account's part of the file.
pub struct Quota<'q> {
    pub state: &'q Path,
    pub account: &'q Account,
}

impl Quota<'_> {
    pub fn booked(&self, day: u64) -> io::Result<usize> {
        Ok(self.booked_in(&self.read()?, day))
    }

    /// Returns the new number, which is on disk by then.
    pub fn change(&self, day: u64, change: impl FnOnce(usize) -> usize) -> io::Result<usize> {
        let _lock = StateLock::take(self.state)?;
        let mut contents = self.read()?;
        let rows = change(self.booked_in(&contents, day));
        contents.version = VERSION;
        contents.counts.retain(|old| old.day >= day && !old.account.is(self.account));
        contents.counts.push(Count { account: self.account.clone(), day, rows });
        write_json(self.state, &self.state.join(FILE), &contents).map(|()| rows)
    }

    /// A file that cannot be read is an error, and not a fresh day.
    fn read(&self) -> io::Result<Contents> {
        Ok(read_json(&self.state.join(FILE), 1..=VERSION)?.unwrap_or_default())
    }

    /// A clock that is set back brings no new day.
    fn booked_in(&self, contents: &Contents, day: u64) -> usize {
        let own =
            contents.counts.iter().filter(|old| old.day >= day && old.account.is(self.account));
        own.fold(0, |all, old| all.saturating_add(old.rows))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_follows_its_client_until_the_next_day() {
        let folder = tempfile::tempdir().unwrap();
        let account = |client: &str, key: &str| Account {
            client: client.into(),
            fingerprint: key.into(),
            dataset: "members".into(),
            file: "members.csv".into(),
        };
        let accounts = [account("bank", "1"), account("renamed", "1"), account("other", "2")];
        let [bank, renamed, other] =
            accounts.each_ref().map(|account| Quota { state: folder.path(), account });
        assert_eq!(bank.change(7, |rows| rows + 5).unwrap(), 5);
        assert_eq!(other.change(7, |rows| rows + 1).unwrap(), 1);
        assert_eq!(renamed.change(7, |rows| rows + 2).unwrap(), 7);
        assert_eq!([6, 7, 8].map(|day| bank.booked(day).unwrap()), [7, 7, 0]);
        std::fs::write(folder.path().join(FILE), "{").unwrap();
        assert!(bank.booked(8).is_err());
    }
}
