//! Training and prediction against plaintext.

use super::*;

fn assert_matches_plaintext(
    table: &Table,
    suite: Suite,
    partition: Partition,
    schedule: Schedule,
    within: f64,
) {
    let training = table.training(suite, partition, schedule);
    let (trained, weights) = (training.run(1).unwrap(), table.plaintext_weights(&schedule));
    let error = distance(&trained.result, &weights);
    assert!(error < within, "{suite:?} {partition:?}: weights are off by {error:e}");

    let predicted = table.prediction(partition, &training.job, &trained.shares).run(2).unwrap();
    let error = distance(&predicted.result, &table.design().dot(&weights).mapv(sigmoid));
    assert!(error < within, "{suite:?} {partition:?}: probabilities are off by {error:e}");
}

#[test]
fn every_partition_gives_the_plaintext_model() {
    // 97 rows leave a last batch of one.
    let table = Table::noisy(97, 5, 1);
    let plain = schedule(3, 16, 0.2);
    let variants = [plain, Schedule { l2: 0.3, shuffle: Some(4), ..plain }, schedule(5, 1000, 1.0)];
    for (suite, within) in [(Suite::Private, 1e-9), (PAPER, 1e-12)] {
        for (partition, schedule) in
            table.partitions().into_iter().flat_map(|p| variants.map(|v| (p, v)))
        {
            assert_matches_plaintext(&table, suite, partition, schedule, within);
        }
    }
}

#[test]
fn lopsided_splits_and_batches_across_panels_work() {
    let table = Table::noisy(1300, 40, 2);
    let partitions = [
        Partition::Horizontal { rows: [3, 1297], columns: 40 },
        Partition::Horizontal { rows: [1300, 0], columns: 40 },
        Partition::Vertical { rows: 1300, columns: [0, 40] },
        Partition::Vertical { rows: 1300, columns: [40, 0] },
    ];
    for (suite, partition) in
        [Suite::Private, PAPER].into_iter().flat_map(|s| partitions.map(|p| (s, p)))
    {
        let schedule = Schedule { shuffle: Some(0), ..schedule(1, 600, 0.5) };
        assert_matches_plaintext(&table, suite, partition, schedule, 1e-9);
    }
}

#[test]
fn hard_data_stays_precise() {
    let mut separable = Table::noisy(64, 4, 3);
    separable.y = separable.x.column(0).iter().map(|&x| f64::from(x > 0.0)).collect();
    separable.x.column_mut(0).mapv_inplace(|x| 4.0 * x + x.signum());
    let long = schedule(60, 16, 6.0);
    let logits = separable.design().dot(&separable.plaintext_weights(&long));
    assert!(logits.iter().any(|&z| z > 45.0) && logits.iter().any(|&z| z < -45.0));

    let mut degenerate = Table::noisy(65, 6, 4);
    let copy = degenerate.x.column(0).to_owned();
    degenerate.x.column_mut(1).fill(0.0);
    degenerate.x.column_mut(2).fill(3.0);
    degenerate.x.column_mut(5).assign(&copy);

    let mut outlier = Table::noisy(200, 4, 5);
    outlier.x[(17, 3)] = 1000.0;

    let short = schedule(10, 32, 0.1);
    let cases =
        [(separable, long), (degenerate, short), (outlier, short), (Table::noisy(33, 2, 6), short)];
    for (table, schedule) in cases {
        assert_matches_plaintext(&table, Suite::Private, table.partitions()[0], schedule, 1e-8);
    }
}

#[test]
fn a_step_is_three_flights_and_prediction_a_constant() {
    let costs = [720, 7200].map(|rows| {
        let table = Table::noisy(rows, 7, 7);
        let training = table.training(Suite::Private, table.partitions()[0], schedule(1, 32, 0.05));
        let trained = training.run(1).unwrap();
        assert_eq!(trained.traffic.flights, 3 * rows.div_ceil(32) as u64 + 6);
        let predicted =
            table.prediction(table.partitions()[0], &training.job, &trained.shares).run(2);
        (trained.traffic, predicted.unwrap().traffic)
    });
    assert_eq!((costs[0].1.flights, costs[1].1.flights), (4, 4));
    assert!(costs[1].0.bytes < 12 * costs[0].0.bytes && costs[1].1.bytes < 12 * costs[0].1.bytes);
}

#[test]
fn a_job_that_would_be_imprecise_is_refused_before_any_message() {
    let silent: Tap<'_> = &|_, _, _| panic!("a message was sent");
    let table = Table::noisy(100, 4, 8);
    let partition = table.partitions()[0];
    for size in [1e5, 1e100, 1e308, f64::NAN] {
        let unscaled = Table { x: &table.x * size, ..table.clone() };
        let training = unscaled.training(Suite::Private, partition, schedule(5, 32, 0.05));
        assert!(refusal(training.run_tapped(1, silent)).contains("--scale standard"));
    }
    let training = table.training(Suite::Private, partition, schedule(5, 32, 0.05));
    let far_off = Table { x: &table.x * 1e9, ..table.clone() };
    let prediction = far_off.prediction(partition, &training.job, &training.run(1).unwrap().shares);
    assert!(refusal(prediction.run_tapped(1, silent)).contains("outlier"));
}

#[test]
fn large_features_are_fine_at_a_small_learning_rate() {
    let mut table = Table::noisy(100, 4, 8);
    table.x *= 1e4;
    let schedule = schedule(5, 32, 1e-9);
    assert_matches_plaintext(&table, Suite::Private, table.partitions()[0], schedule, 1e-9);
}

#[test]
fn an_input_beyond_its_published_bound_is_refused() {
    let table = Table::noisy(20, 2, 1);
    let train =
        |table: &Table| table.training(Suite::Private, table.partitions()[0], schedule(1, 8, 0.1));
    let larger = train(&Table { x: &table.x * 10.0, ..table.clone() });
    let understated = Case { job: train(&table).job, inputs: larger.inputs };
    assert!(refusal(understated.run(1)).contains("bounds"));
}

#[test]
fn columns_of_a_sum_are_measured() {
    for rows in [1, 2, 7] {
        let parts = [1, 2].map(|seed| normal((rows, 3), &mut random(seed)).mapv(f64::tanh));
        let sum = &parts[0] + &parts[1];
        let measure = |spread| {
            let job =
                Job { suite: Suite::Private, task: Task::Measure { spread, rows, columns: 3 } };
            simulate(&job, parts.clone().map(|own| Input::operands(vec![own]))).unwrap().result
        };
        assert!(distance(&measure(Spread::Squares), &(&sum * &sum).sum_axis(Axis(0))) < 1e-13);
        let least = sum.fold_axis(Axis(0), f64::MAX, |least, &x| least.min(x));
        let most = sum.fold_axis(Axis(0), f64::MIN, |most, &x| most.max(x));
        assert_eq!(distance(&measure(Spread::Range), least.iter().chain(&most)), 0.0);
    }
}
