//! Tables with named columns: making them, splitting them, and holding a fit against plaintext's.

use serde_json::Value;

use super::newton::{self, Plain, sigmoid};
use crate::support::Folder;

pub const FIT: &str = "fit --local --alice a.csv --bob b.csv --label y --replace";
pub const FILES: &str = "--local --alice a.csv --bob b.csv";
/// How far an estimate may be from the true one, in standard errors.
pub const ESTIMATE_BOUND: f64 = 1e-6;
/// How far a standard error may be, relative to the true one.
pub const ERROR_BOUND: f64 = 1e-5;

/// Seeded random numbers.
pub struct Dice(blake3::OutputReader);

impl Dice {
    pub fn new(seed: u64) -> Dice {
        Dice(blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof())
    }

    pub fn uniform(&mut self) -> f64 {
        let mut bytes = [0; 4];
        self.0.fill(&mut bytes);
        (f64::from(u32::from_le_bytes(bytes)) + 0.5) / 2f64.powi(32)
    }

    pub fn normals(&mut self, rows: usize) -> Vec<f64> {
        let mut normal =
            || (-2.0 * self.uniform().ln()).sqrt() * (std::f64::consts::TAU * self.uniform()).cos();
        (0..rows).map(|_| normal()).collect()
    }

    pub fn labels(&mut self, rows: usize, logit: impl Fn(usize) -> f64) -> Vec<f64> {
        (0..rows).map(|row| f64::from(self.uniform() < sigmoid(logit(row)))).collect()
    }
}

/// Columns as the text of their cells. The label is `y`.
#[derive(Clone, Default)]
pub struct Frame(Vec<(String, Vec<String>)>);

impl Frame {
    /// With `y` and the standard normal columns `x0`, `x1` and so on, on which it depends.
    pub fn random(rows: usize, columns: usize, seed: u64) -> Frame {
        let mut dice = Dice::new(seed);
        let x = Vec::from_iter((0..columns).map(|_| dice.normals(rows)));
        let signal = |row: usize| x.iter().map(|x| x[row]).sum::<f64>() / (columns as f64).sqrt();
        let frame = Frame::default().with("y", dice.labels(rows, |row| signal(row) - 0.5));
        x.iter().enumerate().fold(frame, |frame, (j, x)| frame.with(&format!("x{j}"), x))
    }

    /// The columns of plain CSV files whose rows are in one order.
    pub fn read(files: &[String]) -> Frame {
        let mut frame = Frame::default();
        for text in files {
            let rows = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.split(','))));
            for (j, name) in rows[0].iter().enumerate() {
                frame = frame.with(name, rows[1..].iter().map(|row| row[j]));
            }
        }
        frame
    }

    /// Adds or replaces a column.
    pub fn with(mut self, name: &str, cells: impl IntoIterator<Item: ToString>) -> Frame {
        self.0.retain(|(own, _)| own != name);
        self.0.push((name.into(), cells.into_iter().map(|cell| cell.to_string()).collect()));
        self
    }

    pub fn len(&self) -> usize {
        self.0[0].1.len()
    }

    pub fn cells(&self, name: &str) -> &[String] {
        &self.0.iter().find(|(own, _)| own == name).unwrap_or_else(|| panic!("no {name}")).1
    }

    /// A column of numbers, or for `column=value` that category's indicator.
    pub fn numbers(&self, term: &str) -> Vec<f64> {
        match term.split_once('=') {
            Some((name, value)) => self.cells(name).iter().map(|c| f64::from(c == value)).collect(),
            None => self.cells(term).iter().map(|cell| cell.parse().unwrap()).collect(),
        }
    }

    pub fn rows(&self, keep: impl Fn(usize) -> bool) -> Frame {
        let kept = |cells: &[String]| {
            (0..cells.len()).filter(|&i| keep(i)).map(|i| cells[i].clone()).collect()
        };
        Frame(self.0.iter().map(|(name, cells)| (name.clone(), kept(cells))).collect())
    }

    /// The named columns, with spaces between their names, as CSV.
    pub fn csv(&self, names: &str) -> String {
        let names = Vec::from_iter(names.split_whitespace());
        let columns = Vec::from_iter(names.iter().map(|name| self.cells(name)));
        let line =
            |row: usize| Vec::from_iter(columns.iter().map(|c| c[row].as_str())).join(",") + "\n";
        names.join(",") + "\n" + &String::from_iter((0..self.len()).map(line))
    }

    pub fn vertical(&self, alices: &str, bobs: &str) -> Folder {
        folder_of(&self.csv(alices), &self.csv(bobs))
    }

    /// Alice has the first rows.
    pub fn horizontal(&self, alices_rows: usize, names: &str) -> Folder {
        let [alices, bobs] =
            [true, false].map(|first| self.rows(|row| (row < alices_rows) == first));
        folder_of(&alices.csv(names), &bobs.csv(names))
    }

    /// Bob has noise as his shares of `names`, and the whole of the columns in `bobs`.
    pub fn additive(&self, names: &str, bobs: &str) -> Folder {
        let (mut alice, mut bob, mut dice) = (self.clone(), self.clone(), Dice::new(99));
        for name in names.split_whitespace() {
            let noise = Vec::from_iter(dice.normals(self.len()).iter().map(|x| 3.0 * x + 7.0));
            alice =
                alice.with(name, self.numbers(name).iter().zip(&noise).map(|(x, noise)| x - noise));
            bob = bob.with(name, noise);
        }
        folder_of(&alice.csv(names), &bob.csv(&format!("{bobs} {names}")))
    }

    pub fn plain(&self, terms: &str) -> Plain {
        self.plain_with(terms, &vec![1.0; self.len()], 0.0)
    }

    pub fn plain_with(&self, terms: &str, weights: &[f64], l2: f64) -> Plain {
        let columns = Vec::from_iter(terms.split_whitespace().map(|term| self.numbers(term)));
        let columns = Vec::from_iter(columns.iter().map(Vec::as_slice));
        newton::fit(&columns, &self.numbers("y"), weights, l2).expect("the table has a fit")
    }

    /// Asserts that the fit has just these terms, with plaintext's estimates, errors and VIFs.
    #[track_caller]
    pub fn assert_fitted(&self, fitted: &Value, terms: &str) {
        assert_eq!(names(fitted)[1..].join(" "), terms);
        let plain = self.plain(terms);
        assert_terms(fitted, terms, &plain);
        for (name, vif) in terms.split_whitespace().zip(&plain.vifs) {
            assert_relative(number(&term(fitted, name)["vif"]), *vif, ERROR_BOUND, name);
        }
        assert_relative(
            number(&fitted["log_likelihood"]),
            plain.log_likelihood,
            1e-8,
            "likelihood",
        );
    }

    /// What the model with these values gives each row.
    pub fn probabilities(&self, terms: &str, values: &[f64]) -> Vec<f64> {
        let columns = Vec::from_iter(terms.split_whitespace().map(|term| self.numbers(term)));
        let logit =
            |row: usize| columns.iter().zip(&values[1..]).map(|(x, w)| x[row] * w).sum::<f64>();
        (0..self.len()).map(|row| sigmoid(values[0] + logit(row))).collect()
    }
}

pub fn folder_of(alices: &str, bobs: &str) -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", alices);
    folder.write("b.csv", bobs);
    folder
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

pub fn names(fitted: &Value) -> Vec<&str> {
    fitted["terms"].as_array().unwrap().iter().map(|term| term["name"].as_str().unwrap()).collect()
}

#[track_caller]
pub fn term<'a>(fitted: &'a Value, name: &str) -> &'a Value {
    let place = names(fitted).iter().position(|own| *own == name);
    &fitted["terms"][place.unwrap_or_else(|| panic!("no {name} in {:?}", names(fitted)))]
}

#[track_caller]
pub fn assert_relative(actual: f64, expected: f64, within: f64, what: &str) {
    assert!((actual / expected - 1.0).abs() <= within, "{what}: {actual} is not {expected}");
}

/// Asserts the two bounds, and returns how far off the estimate and its error are.
#[track_caller]
pub fn assert_term(fitted: &Value, name: &str, value: f64, error: f64) -> [f64; 2] {
    let term = term(fitted, name);
    assert_eq!(term["status"], "ok", "{term}");
    let off = (number(&term["value"]) - value).abs() / error;
    assert!(off <= ESTIMATE_BOUND, "{off:e} standard errors from {value}: {term}");
    assert_relative(number(&term["std_error"]), error, ERROR_BOUND, name);
    [off, (number(&term["std_error"]) / error - 1.0).abs()]
}

/// Holds the intercept and `terms` against plaintext's. A term written `_` is passed over.
#[track_caller]
pub fn assert_terms(fitted: &Value, terms: &str, plain: &Plain) {
    let names = ["(intercept)"].into_iter().chain(terms.split_whitespace());
    for (place, name) in names.enumerate().filter(|(_, name)| *name != "_") {
        assert_term(fitted, name, plain.values[place], plain.errors[place]);
    }
}

/// For a fit with no standard errors of its own.
#[track_caller]
pub fn assert_estimates_alone(fitted: &Value, plain: &Plain) {
    let terms = fitted["terms"].as_array().unwrap();
    assert_eq!(terms.len(), plain.values.len());
    for ((term, value), error) in terms.iter().zip(&plain.values).zip(&plain.errors) {
        assert!(
            (number(&term["value"]) - value).abs() <= ESTIMATE_BOUND * error,
            "{value}: {term}"
        );
        assert!(
            ["std_error", "z", "p_value", "ci_low", "ci_high"]
                .iter()
                .all(|key| term[key].is_null())
        );
    }
    assert!(fitted["aic"].is_null() && fitted["likelihood_ratio"].is_null());
}

/// Asserts that one warning has all these words.
#[track_caller]
pub fn assert_warns(outcome: &Value, words: &[&str]) {
    let mut warnings = outcome["warnings"].as_array().unwrap().iter().flat_map(Value::as_str);
    let found = warnings.any(|warning| words.iter().all(|word| warning.contains(word)));
    assert!(found, "no {words:?} in {}", outcome["warnings"]);
}
