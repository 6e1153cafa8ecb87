//! The demo: a clinic and a laboratory with different measurements of the same breast tumours.
//!
//! The clinic (Alice) has the diagnosis, and the texture and regularity of the cells. The
//! laboratory (Bob) has their size and outline. `data/README.md` credits the data.

use std::fs;
use std::path::Path;

use eva_core::{Partition, Party, Schedule, Suite};
use eva_data::{
    ColumnChoices, Evaluation, Metrics, Preparation, Profile, ReadOptions, Scale, Table,
};
use eva_wire::Network;
use ndarray::{Array1, Array2, Axis};
use serde::Serialize;

use crate::client::conversation::Progress;
use crate::client::outcome::Outcome;
use crate::common::failure::{Result, inconsistent, refused};
use crate::common::request::{Action, Request, Split, Training};
use crate::local::{Local, LocalFiles};

const TABLE: &str = include_str!("../data/breast-cancer.csv");
const LABEL: &str = "malignant";
const CLINIC_MEASURES: [&str; 3] = ["texture", "symmetry", "fractal"];
/// Every fourth row is kept for the test.
const TEST_EVERY: usize = 4;
const SCHEDULE: Schedule =
    Schedule { epochs: 20, batch_size: 64, learning_rate: 0.3, l2: 0.0, shuffle: Some(0) };

/// Who made the data.
pub const CREDIT: &str = "Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian";

/// The joint model beside what plaintext gives.
#[derive(Serialize)]
pub struct Demo {
    /// The secure training, with the metrics of the secure evaluation.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// The same training on the pooled table, in the clear.
    pub plaintext: Metrics,
    /// The same training on Alice's columns alone.
    pub alice_alone: Metrics,
    /// The largest difference between a secure weight and the plaintext one.
    pub max_weight_error: f64,
}

/// Writes `alice-train.csv`, `alice-test.csv`, `bob-train.csv` and `bob-test.csv`. A file that is
/// there already with other contents is an error.
pub fn write_data(folder: &Path) -> Result<()> {
    let unwritable = |error| refused(format!("cannot write to {}: {error}", folder.display()));
    fs::create_dir_all(folder).map_err(unwritable)?;
    let header: Vec<&str> = TABLE.lines().take(1).flat_map(|line| line.split(',')).collect();
    for (party, part) in ["alice", "bob"].into_iter().flat_map(|p| [(p, "train"), (p, "test")]) {
        let own_cells = |line: &str| {
            let own = header
                .iter()
                .zip(line.split(','))
                .filter(|(name, _)| is_clinics(name) == (party == "alice"));
            Vec::from_iter(own.map(|(_, cell)| cell)).join(",")
        };
        let rows =
            TABLE.lines().skip(1).enumerate().filter(|(row, _)| is_test(*row) == (part == "test"));
        let mut rows: Vec<String> =
            rows.map(|(row, line)| format!("T{row:03},{}\n", own_cells(line))).collect();
        if party == "bob" {
            // Two organisations never have their rows in the same order.
            rows.reverse();
        }
        let text = format!("id,{}\n{}", own_cells(&header.join(",")), rows.concat());
        let path = folder.join(format!("{party}-{part}.csv"));
        if fs::read(&path).is_ok_and(|there| there != text.as_bytes()) {
            return Err(refused(format!("{} exists already", path.display())));
        }
        fs::write(path, text).map_err(unwritable)?;
    }
    Ok(())
}

fn is_clinics(column: &str) -> bool {
    column == LABEL || CLINIC_MEASURES.iter().any(|measure| column.contains(measure))
}

fn is_test(row: usize) -> bool {
    row % TEST_EVERY == TEST_EVERY - 1
}

/// Trains and evaluates on four local nodes, and leaves no files behind.
pub async fn run(suite: Suite, network: Network, progress: Progress<'_>) -> Result<Demo> {
    let folder =
        tempfile::tempdir().map_err(|error| refused(format!("no temporary folder: {error}")))?;
    write_data(folder.path())?;
    let path = |party: &str, part: &str| {
        folder.path().join(format!("{party}-{part}.csv")).display().to_string()
    };
    let files = ["alice", "bob"].map(|p| LocalFiles {
        paths: vec![path(p, "train").into(), path(p, "test").into()],
        ..LocalFiles::default()
    });
    let (_nodes, client) = Local::start(files, folder.path(), network).await?;
    let request = |action, part| Request {
        action,
        datasets: ["alice", "bob"].map(|party| vec![path(party, part)]),
    };

    let model = "demo".parse()?;
    let training = Training {
        model,
        replace: false,
        reveal: true,
        suite,
        split: Split::Vertical,
        label: LABEL.into(),
        positive: None,
        id: Some("id".into()),
        scale: Scale::Standard,
        epochs: Some(SCHEDULE.epochs),
        batch_size: Some(SCHEDULE.batch_size),
        learning_rate: Some(SCHEDULE.learning_rate),
        l2: SCHEDULE.l2,
        shuffle: SCHEDULE.shuffle,
    };
    let evaluation =
        Action::Evaluate { model: training.model.clone(), id: None, with_coefficients: false };
    let mut outcome = client.run(request(Action::Train(training), "train"), progress).await?;
    outcome.add_evaluation(client.run(request(evaluation, "test"), progress).await?);

    let model = outcome.model.as_ref().ok_or_else(|| inconsistent("the model is missing"))?;
    let names = |only: &[&str]| {
        Vec::from_iter(
            model.coefficients.iter().filter(|c| only.contains(&c.party)).map(|c| c.name.clone()),
        )
    };
    let (weights, plaintext) = train_in_the_clear(&names(&["alice", "bob"])).map_err(refused)?;
    let (_, alice_alone) = train_in_the_clear(&names(&["alice"])).map_err(refused)?;
    let secure = [model.intercept].into_iter().chain(model.coefficients.iter().map(|c| c.value));
    let max_weight_error = secure.zip(weights).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    Ok(Demo { outcome, plaintext, alice_alone, max_weight_error })
}

/// The weights, intercept first, and the test metrics of plain gradient descent on `columns`.
fn train_in_the_clear(
    columns: &[String],
) -> std::result::Result<(Array1<f64>, Metrics), eva_data::Error> {
    let table = Table::from_bytes(TABLE.into(), &ReadOptions::default())?;
    let (test, train): (Vec<usize>, Vec<usize>) = (0..table.rows()).partition(|&row| is_test(row));
    let order = Partition::Additive { rows: train.len(), columns: 0 }
        .row_order(Party::Alice, SCHEDULE.shuffle);
    let train: Vec<usize> = order.into_iter().map(|place| train[place]).collect();
    let coding = eva_data::LabelCoding::new(LABEL, table.classes(LABEL, &train)?, None)?;
    let matrix = |rows: &[usize]| -> std::result::Result<Array2<f64>, eva_data::Error> {
        let mut matrix = Array2::ones((rows.len(), 1));
        for column in columns {
            let choices =
                ColumnChoices { columns: vec![column.clone()], ..ColumnChoices::default() };
            let preparation =
                Preparation::fit(Profile::of(&table, &train, &choices, &[], Scale::Standard)?)?;
            let cells = preparation.apply(&table, rows, false)?.matrix;
            matrix = ndarray::concatenate![Axis(1), matrix, cells];
        }
        Ok(matrix)
    };
    let sigmoid = |z: f64| 1.0 / (1.0 + (-z).exp());
    let (x, y) = (matrix(&train)?, Array1::from(table.labels(&coding, &train)?));
    let mut weights = Array1::zeros(x.ncols());
    for _ in 0..SCHEDULE.epochs {
        let size = SCHEDULE.batch_size;
        for (x, y) in x.axis_chunks_iter(Axis(0), size).zip(y.axis_chunks_iter(Axis(0), size)) {
            let gradient = x.t().dot(&(x.dot(&weights).mapv(sigmoid) - y)) / y.len() as f64;
            weights.scaled_add(-SCHEDULE.learning_rate, &gradient);
        }
    }
    let probabilities = matrix(&test)?.dot(&weights).mapv(sigmoid).to_vec();
    Ok((weights, Evaluation::of(&probabilities, &table.labels(&coding, &test)?).metrics))
}
