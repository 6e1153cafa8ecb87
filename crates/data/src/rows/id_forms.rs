//! Why two owners' IDs miss each other, told from how they are written and never from an ID.

use serde::{Deserialize, Serialize};

/// A form counts only if this many IDs have it, so that it describes the file and no person.
const LEAST_IDS: usize = 5;

type Test = fn(&str) -> bool;

/// Each form: how to tell it, and what is said of an owner whose IDs alone have it.
const FORMS: [(Test, &str); 8] = [
    (has_leading_zero, "have leading zeros, which a spreadsheet drops from numbers"),
    (|id| id.ends_with(".0") || id.ends_with(",0"), "end in `.0`, as when saved as decimals"),
    (|id| id.contains("e+") || id.contains("E+"), "are in scientific notation"),
    (is_long_and_ends_in_zero, "are over 15 digits long and end in 0, as when rounded"),
    (|id| id.contains(char::is_alphabetic), "have letters, perhaps a prefix"),
    (|id| id.contains(char::is_uppercase), "have capital letters"),
    (|id| id.contains(char::is_lowercase), "have small letters"),
    (has_punctuation, "have spaces, dashes or other punctuation"),
];
const LETTERS: usize = 4;
const LETTER_CASES: [usize; 2] = [5, 6];

/// How an owner's IDs are written: a bit for each of a few forms, and their length if they all
/// have the same. It is what the other owner gets when many IDs miss.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct IdForms {
    has: [bool; FORMS.len()],
    length: Option<usize>,
}

impl IdForms {
    /// The forms that several of `ids` have.
    pub fn of(ids: &[String]) -> IdForms {
        let parts = || ids.iter().map(|id| id.split(super::KEY_SEPARATOR));
        let is_common = |test: Test| parts().filter(|id| id.clone().any(test)).nth(LEAST_IDS - 1);
        let mut has = FORMS.map(|(test, _)| is_common(test).is_some());
        // One long number in ten ends in 0 by chance.
        let is_short = |part: &str| !is_long_number(part);
        has[3] &= parts().flatten().all(|part| is_short(part) || part.ends_with('0'));
        let length = ids.get(LEAST_IDS - 1).map(|id| id.chars().count());
        let length = length.filter(|&length| ids.iter().all(|id| id.chars().count() == length));
        IdForms { has, length }
    }

    /// The likely causes of missed matches, if Alice's and Bob's IDs differ in form.
    pub fn hint([alice, bob]: [&IdForms; 2]) -> Option<String> {
        let both_have_letters = alice.has[LETTERS] && bob.has[LETTERS];
        let differing = (0..FORMS.len()).filter(|&form| alice.has[form] != bob.has[form]);
        let telling = differing.filter(|form| both_have_letters || !LETTER_CASES.contains(form));
        let mut causes: Vec<String> = telling
            .map(|form| {
                let owner = if alice.has[form] { "Alice" } else { "Bob" };
                format!("only {owner}'s IDs {}", FORMS[form].1)
            })
            .collect();
        if let (true, Some(alices), Some(bobs)) = (causes.is_empty(), alice.length, bob.length)
            && alices != bobs
        {
            causes.push(format!("Alice's IDs are {alices} characters long and Bob's {bobs}"));
        }
        (!causes.is_empty()).then(|| causes.join("; "))
    }
}

fn has_leading_zero(id: &str) -> bool {
    id.len() > 1 && id.starts_with('0') && id.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_long_number(id: &str) -> bool {
    id.len() > 15 && id.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_long_and_ends_in_zero(id: &str) -> bool {
    is_long_number(id) && id.ends_with('0')
}

fn has_punctuation(id: &str) -> bool {
    let id = id.strip_suffix(".0").or(id.strip_suffix(",0")).unwrap_or(id);
    id.contains(|c: char| !c.is_alphanumeric())
}
