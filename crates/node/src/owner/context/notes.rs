//! The warnings that go to the client, with small counts kept out of them.

use std::cell::{Cell, RefCell};

use eva_core::Party;
use eva_data::Reader;

use super::advice::Advice;

/// What a note may count. Another number, such as a limit or a percentage, stays as it is.
const COUNTED: [&str; 4] = ["cell", "row", "ID", "category"];

pub struct Notes {
    party: Party,
    /// Set once the data set is known.
    pub reader: Cell<Reader>,
    /// Set under a hidden join, where an owner cannot count in the rows that take part.
    pub are_about_whole_file: Cell<bool>,
    texts: RefCell<Vec<String>>,
    caveats: RefCell<Vec<String>>,
}

impl Notes {
    pub fn new(party: Party) -> Notes {
        Notes {
            party,
            reader: Cell::default(),
            are_about_whole_file: Cell::default(),
            texts: RefCell::default(),
            caveats: RefCell::default(),
        }
    }

    /// Adds a warning about this owner's data.
    pub fn of_own(&self, note: impl Advice) {
        let scope = if self.are_about_whole_file.get() { "'s whole file" } else { "" };
        self.of_job(format!("{}{scope}: {}", self.party, note.for_reader(self.reader.get())));
    }

    /// Adds a warning about the joint table or the job.
    pub fn of_job(&self, note: impl Advice) {
        self.texts.borrow_mut().push(note.for_reader(self.reader.get()));
    }

    /// Adds a warning that also stands under a fit's table. It must count nothing.
    pub fn of_table(&self, caveat: impl Advice) {
        self.caveats.borrow_mut().push(caveat.for_reader(self.reader.get()));
        self.of_job(caveat);
    }

    pub fn caveats(&self) -> Vec<String> {
        self.caveats.borrow().clone()
    }

    /// The warnings, with no count below `least`.
    pub fn for_client(&self, least: usize) -> Vec<String> {
        self.texts.borrow().iter().map(|note| without_small_counts(note, least)).collect()
    }
}

/// Rewrites "2 missing cells" as "fewer than 5 missing cells". Names in quotes are left alone.
fn without_small_counts(note: &str, least: usize) -> String {
    let mut words = Vec::from_iter(note.split(' ').map(str::to_owned));
    let mut in_quotes = false;
    for place in 0..words.len() {
        let is_small = words[place].parse().is_ok_and(|count| (1..least).contains(&count));
        // After these words stands a limit, or a count that the result gives anyway.
        let is_public = place > 0 && ["than", "only"].contains(&words[place - 1].as_str());
        if is_small && !in_quotes && !is_public {
            let mut nouns = (place + 1..words.len().min(place + 3))
                .filter_map(|next| Some((next, plural(&words[next])?)));
            if let Some((next, noun)) = nouns.next() {
                (words[place], words[next]) = (format!("fewer than {least}"), noun);
            }
        }
        in_quotes ^= words[place].matches(['`', '"']).count() % 2 == 1;
    }
    words.join(" ")
}

/// A singular would give away that the count is one.
fn plural(word: &str) -> Option<String> {
    let bare = word.trim_end_matches(|c: char| c.is_ascii_punctuation());
    COUNTED.iter().find_map(|&noun| {
        let plural = noun.strip_suffix('y').map_or(format!("{noun}s"), |stem| format!("{stem}ies"));
        (bare == noun || bare == plural).then(|| plural + &word[bare.len()..])
    })
}

#[cfg(test)]
mod tests {
    use super::without_small_counts;

    #[test]
    fn hides_counts_below_the_limit_and_nothing_else() {
        let hidden = |note| without_small_counts(note, 5);
        let some = "Bob: filled fewer than 5 missing cells in `top 2 rows` with the mean";
        assert_eq!(hidden("Bob: filled 1 missing cell in `top 2 rows` with the mean"), some);
        assert_eq!(hidden("Bob: filled 4 missing cells in `top 2 rows` with the mean"), some);
        assert_eq!(
            hidden("pooled 1 category, of 2 rows."),
            "pooled fewer than 5 categories, of fewer than 5 rows."
        );
        for note in ["filled 5 missing cells", "it took 3 passes", "of fewer than 3 rows"] {
            assert_eq!(hidden(note), note);
        }
    }
}
