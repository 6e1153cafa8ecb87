//! Running the client in a scratch folder, and the plaintext that it is held against.

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const CLIENT: &str = env!("CARGO_BIN_EXE_eva-client");
/// Settings that are quick, and that `Table::fit` repeats.
pub const QUICK: &str = "--epochs 2 --batch-size 16 --learning-rate 0.3 --no-shuffle";

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Folder {
        Folder(TempDir::new().unwrap())
    }

    /// With `a.csv`, which has the label `y`, and `b.csv`.
    pub fn with_split(table: &Table) -> Folder {
        let (folder, half) = (Folder::new(), table.width() / 2);
        folder.write("a.csv", &table.csv(0..half, true));
        folder.write("b.csv", &table.csv(half..table.width(), false));
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from), "{name} has no {from:?}");
        self.write(name, &text.replacen(from, to, 1));
    }

    pub fn list(&self, name: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(name)).into_iter().flatten();
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect()
    }

    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    pub fn run(&self, arguments: &str) -> Output {
        self.command(CLIENT, arguments).output().unwrap()
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        let output = self.run(&format!("{arguments} --json"));
        assert!(output.status.success(), "{arguments}: {}", stderr(&output));
        serde_json::from_slice(&output.stdout).unwrap()
    }

    /// Asserts the exit code and the words that name the cause, and returns the message.
    #[track_caller]
    pub fn fails(&self, arguments: &str, code: i32, causes: &[&str]) -> String {
        assert_failure(&self.run(arguments), code, causes)
    }

    /// The last column of a file of scores.
    pub fn scores(&self, name: &str) -> Vec<f64> {
        let text = self.read(name);
        assert!(text.lines().next().unwrap().ends_with("probability"));
        text.lines().skip(1).map(|line| line.rsplit(',').next().unwrap().parse().unwrap()).collect()
    }
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
pub fn assert_failure(output: &Output, code: i32, causes: &[&str]) -> String {
    let message = stderr(output);
    assert!(!message.contains("panicked"), "{message}");
    assert_eq!(output.status.code(), Some(code), "{message}");
    assert!(causes.iter().all(|cause| message.contains(cause)), "no {causes:?} in: {message}");
    assert!(output.stdout.is_empty(), "a failed job printed a result");
    message
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], within: f64) {
    assert_eq!(actual.len(), expected.len());
    for (place, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        assert!((actual - expected).abs() <= within, "number {place}: {actual} is not {expected}");
    }
}

/// Polls until `found` gives something. The deadline only keeps a broken test from hanging.
#[track_caller]
pub fn eventually<T>(mut found: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(120);
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|number| number.as_f64().unwrap()).collect()
}

/// The intercept and the coefficients.
pub fn weights(trained: &Value) -> Vec<f64> {
    let coefficients = trained["coefficients"].as_array().unwrap().iter().map(|c| &c["value"]);
    [&trained["intercept"]].into_iter().chain(coefficients).map(|w| w.as_f64().unwrap()).collect()
}

#[derive(Clone)]
pub struct Table {
    pub x: Vec<Vec<f64>>,
    pub y: Vec<f64>,
}

impl Table {
    /// Columns of different sizes and centres, and labels that depend on them.
    pub fn random(rows: usize, columns: usize, seed: u64) -> Table {
        let mut bytes = blake3::Hasher::new().update(&seed.to_le_bytes()).finalize_xof();
        let mut uniform = || {
            let mut pair = [0; 2];
            bytes.fill(&mut pair);
            f64::from(i16::from_le_bytes(pair)) / 32768.0
        };
        let (mut x, mut y) = (Vec::new(), Vec::new());
        for _ in 0..rows {
            let row = Vec::from_iter((0..columns).map(|_| uniform()));
            y.push(f64::from(row.iter().sum::<f64>() + uniform() > 0.0));
            x.push(row.iter().zip(1..).map(|(cell, j)| cell * f64::from(j) / 2.0 + 0.25).collect());
        }
        Table { x, y }
    }

    pub fn width(&self) -> usize {
        self.x[0].len()
    }

    pub fn rows(&self, rows: impl IntoIterator<Item = usize>) -> Table {
        let (x, y) = rows.into_iter().map(|row| (self.x[row].clone(), self.y[row])).unzip();
        Table { x, y }
    }

    pub fn csv(&self, columns: impl Iterator<Item = usize> + Clone, with_label: bool) -> String {
        let line = |cell: &dyn Fn(usize) -> String, label: String| {
            Vec::from_iter(columns.clone().map(cell).chain(with_label.then_some(label))).join(",")
                + "\n"
        };
        let rows =
            self.x.iter().zip(&self.y).map(|(x, y)| line(&|j| x[j].to_string(), y.to_string()));
        line(&|j| format!("x{j}"), "y".into()) + &String::from_iter(rows)
    }

    pub fn scaled(&self, scale: &str) -> Table {
        let mut scaled = self.clone();
        for j in 0..self.width() {
            let (column, n) = (|| self.x.iter().map(|row| row[j]), self.x.len() as f64);
            let (mean, least) = (column().sum::<f64>() / n, column().fold(f64::MAX, f64::min));
            let (centre, spread) = match scale {
                "standard" => {
                    (mean, (column().map(|x| (x - mean).powi(2)).sum::<f64>() / n).sqrt())
                }
                "minmax" => (least, column().fold(f64::MIN, f64::max) - least),
                _ => (0.0, 1.0),
            };
            scaled.x.iter_mut().for_each(|row| row[j] = (row[j] - centre) / spread);
        }
        scaled
    }

    pub fn probabilities(&self, w: &[f64]) -> Vec<f64> {
        let logit = |x: &Vec<f64>| w[0] + x.iter().zip(&w[1..]).map(|(x, w)| x * w).sum::<f64>();
        self.x.iter().map(|x| 1.0 / (1.0 + (-logit(x)).exp())).collect()
    }

    /// Gradient descent with the settings of `QUICK`.
    pub fn fit(&self, l2: f64) -> Vec<f64> {
        let (mut w, n) = (vec![0.0; self.width() + 1], self.x.len());
        for start in (0..2).flat_map(|_| (0..n).step_by(16)) {
            let batch = self.rows(start..n.min(start + 16));
            let (probabilities, step) = (batch.probabilities(&w), 0.3 / batch.x.len() as f64);
            w[1..].iter_mut().for_each(|w| *w -= 0.3 * l2 * *w);
            for ((x, y), p) in batch.x.iter().zip(&batch.y).zip(probabilities) {
                w.iter_mut()
                    .zip([&1.0].into_iter().chain(x))
                    .for_each(|(w, x)| *w -= step * (p - y) * x);
            }
        }
        w
    }
}

/// `csv` with a first column `id`.
pub fn with_ids(csv: &str, ids: impl IntoIterator<Item = String>) -> String {
    let ids = ["id".to_owned()].into_iter().chain(ids);
    ids.zip(csv.lines()).map(|(id, line)| format!("{id},{line}\n")).collect()
}
