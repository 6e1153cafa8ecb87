//! `--formula` and `--where`: the answers under every split, and what a client may do with them.

mod answers;
mod like_glm;
mod services;

use serde_json::Value;

use super::frame::*;
use crate::support::*;

const COLUMNS: [&str; 2] = ["y x0 sex year", "x1 ward cost"];

/// With each column that the formulas make, for the fit in the clear.
fn people(rows: usize, seed: u64) -> Frame {
    let frame = Frame::random(rows, 3, seed);
    let (x2, mut dice) = (frame.numbers("x2"), Dice::new(seed + 100));
    let mut among = |all: &[&'static str]| {
        Vec::from_iter((0..rows).map(|_| all[(dice.uniform() * all.len() as f64) as usize]))
    };
    let frame = frame
        .with("sex", among(&["M", "F"]))
        .with("ward", among(&["west", "east", "north"]))
        .with("year", (0..rows).map(|row| 2000 + row % 21))
        .with("cost", x2.iter().map(|x| 500.0 * (0.5 * x).exp()));
    let log = frame.numbers("cost").into_iter().map(f64::ln);
    frame.with("log(cost)", log)
}

/// Holds a fit against plaintext's on `frame`, in which a term with colons is a product.
#[track_caller]
fn assert_like_plain(fitted: &Value, frame: &Frame, terms: &str) -> Vec<f64> {
    assert_eq!(
        (names(fitted)[1..].join(" "), &fitted["rows"]),
        (terms.into(), &frame.len().into())
    );
    let (frame, places) = with_terms(frame, terms);
    let plain = frame.plain(&places);
    assert_terms(fitted, terms, &plain);
    plain.values
}

fn with_terms(frame: &Frame, terms: &str) -> (Frame, String) {
    let (mut with_terms, mut places) = (frame.clone(), String::new());
    for (place, term) in terms.split(' ').enumerate() {
        let factors = Vec::from_iter(term.split(':').map(|factor| frame.numbers(factor)));
        let product = |row: usize| factors.iter().map(|factor| factor[row]).product::<f64>();
        with_terms = with_terms.with(&format!("t{place}"), (0..frame.len()).map(product));
        places += &format!("t{place} ");
    }
    (with_terms, places)
}

fn with_gaps(frame: &Frame, column: &str, is_gap: impl Fn(usize) -> bool) -> Frame {
    let cells = frame.cells(column).iter().enumerate();
    frame.clone().with(column, cells.map(|(row, cell)| if is_gap(row) { "NA" } else { cell }))
}
