//! The estimate that admits a job, against the most that its three nodes really allocate.

use eva_core::*;
use ndarray::Array2;
use peak_alloc::PeakAlloc;

#[global_allocator]
static ALLOCATOR: PeakAlloc = PeakAlloc;

/// Cells of ±1, so that each column is standardised well enough.
fn cells(rows: usize, columns: usize, seed: u8) -> Array2<f64> {
    let mut bits = vec![0; rows * columns];
    blake3::Hasher::new().update(&[seed]).finalize_xof().fill(&mut bits);
    Array2::from_shape_fn((rows, columns), |(i, j)| {
        f64::from(bits[i * columns + j] % 2) * 2.0 - 1.0
    })
}

fn labels(rows: usize) -> Vec<f64> {
    cells(rows, 1, 9).iter().map(|cell| cell.max(0.0)).collect()
}

fn table(rows: usize, columns: usize) -> (Partition, [Array2<f64>; 2]) {
    let mut alices = cells(rows, columns + 1, 1);
    alices.column_mut(0).fill(1.0);
    (Partition::Vertical { rows, columns: [columns; 2] }, [alices, cells(rows, columns, 2)])
}

fn bounds(
    partition: &Partition,
    parts: &[Array2<f64>; 2],
    schedule: Option<&Schedule>,
) -> [RowBounds; 2] {
    Party::BOTH.map(|party| {
        RowBounds::of(&Suite::Private, &parts[party.index()], partition, party, schedule)
    })
}

fn training(rows: usize, columns: usize, batch_size: usize) -> (Task, [Input; 2]) {
    let (partition, parts) = table(rows, columns);
    let schedule = Schedule { epochs: 1, batch_size, learning_rate: 0.01, l2: 0.0, shuffle: None };
    let task =
        Task::Train { partition, schedule, bounds: bounds(&partition, &parts, Some(&schedule)) };
    let [alices, bobs] = parts;
    (task, [Input::training(alices, Some(labels(rows))), Input::training(bobs, None)])
}

fn prediction(rows: usize, columns: usize) -> (Task, [Input; 2]) {
    let (partition, parts) = table(rows, columns);
    let task = Task::Predict {
        partition,
        weights: Default::default(),
        bounds: bounds(&partition, &parts, None),
    };
    (task, parts.map(|own| Input::prediction(own, vec![0; partition.weights()].into())))
}

fn fitting(rows: usize, columns: usize) -> (Task, [Input; 2]) {
    let (partition, parts) = table(rows, columns);
    let [alices, bobs] = parts.map(|own| Design::new(own, vec![0.0; columns], vec![1.0; columns]));
    let designs = [alices.with_labels(labels(rows)), bobs];
    let bounds = Party::BOTH.map(|party| designs[party.index()].bounds(&partition, party).unwrap());
    (Task::Fit(Fit::new(partition, bounds).with_l2(1.0)), designs.map(Input::fitting))
}

fn operation(operator: Operator, rows: usize, columns: usize) -> (Task, [Input; 2]) {
    let parts = [1, 2].map(|seed| cells(rows, columns, seed));
    let operands =
        parts.each_ref().map(|own| vec![operator.describe(&Suite::Private, own).unwrap()]);
    (Task::Operate { operator, operands }, parts.map(|own| Input::operands(vec![own])))
}

fn measuring(rows: usize, columns: usize) -> (Task, [Input; 2]) {
    let task = Task::MeasureForOwners { spread: Spread::Squares, rows, columns };
    (task, [1, 2].map(|seed| Input::operands(vec![cells(rows, columns, seed)])))
}

/// One test, because the allocator's count is the whole process's.
#[test]
fn no_job_allocates_more_than_its_estimate_or_far_less() {
    type Case = fn() -> (Task, [Input; 2]);
    let cases: [(&str, Case); 9] = [
        ("a wide training", || training(4000, 400, 128)),
        ("a tall training", || training(100_000, 1, 1024)),
        ("a training in tiny batches", || training(2000, 300, 2)),
        ("a prediction", || prediction(50_000, 10)),
        ("a tall fit", || fitting(20_000, 8)),
        ("a wide fit", || fitting(300, 50)),
        ("S2PHP", || operation(Operator::S2php, 200_000, 1)),
        ("S2PM", || operation(Operator::S2pm, 300, 300)),
        ("additive scaling", || measuring(10_000, 20)),
    ];
    for (name, case) in cases {
        let (task, inputs) = case();
        let job = Job { suite: Suite::Private, task };
        ALLOCATOR.reset_peak_usage();
        simulate(&job, inputs).unwrap();
        let nodes = [None, Some(Party::Alice), Some(Party::Bob)];
        let (peak, estimate) =
            (ALLOCATOR.peak_usage() as u64, nodes.map(|node| job.memory(node)).iter().sum::<u64>());
        println!("{name}: {} MB of an estimated {}", peak >> 20, estimate >> 20);
        assert!(
            peak <= estimate && estimate <= 5 * peak,
            "{name}: {peak} bytes, and {estimate} estimated"
        );
    }
}
