//! Tables that have a fit, and the limits on a fit.

use super::*;
use crate::private::fit::step::FIRST_STRETCHES;

#[track_caller]
fn assert_converges(table: &Table) -> (Fitted, Traffic) {
    hooks::WRAP_CHANCE.set(0.0);
    let ((fitted, traffic), plain) = (table.fitted().unwrap(), table.plain_fit(0.0, None));
    println!("{} passes, {traffic:?}, gives up with {:e}", fitted.passes, hooks::WRAP_CHANCE.get());
    assert_terms(&fitted, table.y.len(), &plain, 0..plain.values.len());
    assert!((fitted.mean_loss - plain.mean_loss).abs() < 1e-9);
    assert!(hooks::WRAP_CHANCE.get() < 1e-3);
    (fitted, traffic)
}

#[test]
fn every_partition_gives_the_plaintext_fit() {
    let mut table = Table::noisy(300, 4, 1);
    table.x =
        &table.x * &ndarray::array![1e-7, 3.0, 10.0, 1e9] + ndarray::array![0.0, -2.0, 2000.0, 5e9];
    let weights = Vec::from_iter((0..300).map(|row| f64::from(row % 7 * (row % 5) * (row % 5))));
    for partition in table.partitions() {
        for (l2, weights) in [(0.0, None), (0.3, None), (0.0, Some(&weights[..]))] {
            let case = table.fitting(partition, l2, weights.map(<[f64]>::to_vec));
            let (shares, plain) = (case.run(1).unwrap().shares, table.plain_fit(l2, weights));
            let fitted = combine_fit(&case.job, shares.each_ref()).unwrap();
            assert_terms(&fitted, 300, &plain, 0..5);
            assert!((fitted.mean_loss - plain.mean_loss).abs() < 1e-7 && fitted.rank == 5);
            let events = (0..300).map(|row| table.y[row] * weights.map_or(1.0, |all| all[row]));
            let total = weights.map_or(300.0, |all| all.iter().sum());
            assert!((fitted.mean_label - events.sum::<f64>() / total).abs() < 1e-10);
            let vifs = Vec::from_iter(fitted.terms.iter().filter_map(|term| term.vif));
            assert!(l2 > 0.0 || distance(&vifs, plain.vifs.slice(s![1..])) < 1e-5, "{vifs:?}");

            let prediction = table.standardised().prediction(partition, &case.job, &shares);
            let expected = table.design().dot(&plain.values).mapv(sigmoid);
            assert!(distance(&prediction.run(2).unwrap().result, &expected) < 1e-8);
        }
    }
}

#[test]
fn nearly_equal_columns_are_told_apart() {
    let mut table = Table::noisy(900, 7, 2);
    let first = table.x.column(0).to_owned();
    table.x.column_mut(6).zip_mut_with(&first, |own, first| *own = first + 1e-3 * *own);
    let (fitted, _) = assert_converges(&table);
    assert!((fitted.terms[7].vif.unwrap() / table.plain_fit(0.0, None).vifs[7] - 1.0).abs() < 1e-5);

    let years = Array1::from_shape_fn(900, |row| 1990.0 + (row % 31) as f64);
    let curved =
        Table::noisy(900, 1, 3).with_column(years.view()).with_column((&years * &years).view());
    assert_converges(&curved.relabelled(1, |row| row[0] + (row[1] - 2005.0).powi(2) / 80.0 - 1.0));
}

#[test]
fn heavy_tails_and_rare_events_converge() {
    let mut heavy = Table::noisy(3000, 3, 4);
    heavy.x.mapv_inplace(|x| (2.5 * x).exp());
    assert_converges(&heavy.relabelled(1, |row| 0.3 * row[0] - 0.1 * row[1] - 0.5));
    assert_converges(&Table::noisy(20_000, 2, 5).relabelled(1, |row| 0.7 * row[0] - 7.8));
}

/// From zero, Newton's steps on these rows first lower the loss, and then throw it sky-high.
#[test]
fn a_step_that_overshoots_is_taken_back() {
    let rises = |table: &Table| {
        let (x, y) = (table.standardised().design(), Array1::from(table.y.clone()));
        let mut w = Array1::zeros(x.ncols());
        (0..12).any(|pass| {
            let p = x.dot(&w).mapv(sigmoid);
            let hessian = x.t().dot(&(&x * &(&p * &(1.0 - &p)).insert_axis(Axis(1))));
            let gradient = x.t().dot(&(&p - &y));
            let step = inverse(&hessian).dot(&gradient);
            let ratio = gradient.dot(&step) / (y.len() as f64 * std::f64::consts::LN_2);
            let stretch = FIRST_STRETCHES.iter().rfind(|own| pass == 0 && own.0 <= ratio);
            w -= &(step * stretch.map_or(1.0, |own| own.1));
            (x.dot(&w) * (1.0 - 2.0 * &y)).iter().any(|&wrong| wrong > 30.0)
        })
    };
    let table = |seed| {
        let mut table = Table::noisy(16, 3, seed);
        table.x.mapv_inplace(|x| x.signum() * (2.0 * x.abs()).exp());
        table
    };
    let has_a_fit = |table: &Table| table.plain_fit(0.0, None).errors.iter().all(|&e| e < 10.0);
    let hard = Vec::from_iter((0..20_000).map(table).filter(|t| rises(t) && has_a_fit(t)).take(3));
    assert_eq!(hard.len(), 3);
    hard.iter().for_each(|table| drop(assert_converges(table)));
}

#[test]
fn what_is_withheld_is_not_in_the_share() {
    let table = Table::noisy(50, 2, 9);
    let mut case = table.fitting(table.partitions()[0], 0.0, None);
    let Task::Fit(fit) = &mut case.job.task else { unreachable!() };
    *fit = fit.without_variances();
    let shares = case.run(1).unwrap().shares.map(Share::with_weights);
    let fitted = combine_fit(&case.job, shares.each_ref()).unwrap();
    assert!(fitted.terms.iter().all(|term| term.value.is_some() && term.unit_variance.is_none()));
    let crate::run::share::SuiteShare::Private(output) = &shares[0].0 else { unreachable!() };
    assert_eq!(output.released.columns.len(), 3);
}

#[test]
fn a_fit_past_its_limits_is_refused() {
    let refused = |columns, l2| {
        let partition = Partition::Additive { rows: 1000, columns };
        let task = Task::Fit(Fit::new(partition, Default::default()).with_l2(l2));
        refusal(Job { suite: Suite::Private, task }.check())
    };
    assert!(refused(401, 0.0).contains("`train`") && refused(4, f64::NAN).contains("L2"));
    let partition = Partition::Vertical { rows: 2, columns: [0, 1] };
    let design = |cell| Design::new(column(&[cell, -cell]), vec![0.0], vec![1.0]);
    assert!(refusal(design(2.0).bounds(&partition, Party::Bob)).contains("standardised"));
    let lopsided = design(1.0).with_weights(vec![1e-9, 2.0]);
    assert!(refusal(lopsided.bounds(&partition, Party::Bob)).contains("65536"));
}

#[test]
fn huge_additive_parts_that_cancel_cost_the_intercept_no_precision() {
    let table = Table::noisy(300, 2, 10);
    let ((centres, spreads), partition) = (table.moments(), table.partitions()[2]);
    let masks = normal((300, 2), &mut random(1)) * 1e5;
    let own_centres = [&centres + 3e6, Array1::from_elem(2, -3e6)].map(|own| own.to_vec());
    let alices = concatenate![Axis(1), Array2::ones((300, 1)), &table.standardised().x - &masks];
    let designs = [
        Design::new(alices, own_centres[0].clone(), spreads.to_vec()).with_labels(table.y.clone()),
        Design::new(masks, own_centres[1].clone(), spreads.to_vec()),
    ];
    let bounds = Party::BOTH.map(|party| designs[party.index()].bounds(&partition, party).unwrap());
    let job = Job { suite: Suite::Private, task: Task::Fit(Fit::new(partition, bounds)) };
    let run = simulate(&job, designs.map(Input::fitting)).unwrap();
    assert_terms(
        &combine_fit(&job, run.shares.each_ref()).unwrap(),
        300,
        &table.plain_fit(0.0, None),
        0..3,
    );
}
