//! The converged fit against Newton's method in the clear.

use ndarray::ArrayView1;

use super::*;
use crate::private::fit::pass::Pass;
use crate::private::fit::plan::Plan;
use crate::scale::Scale;

/// Gauss–Jordan, for a matrix that is positive definite.
pub(super) fn inverse(matrix: &Array2<f64>) -> Array2<f64> {
    let side = matrix.nrows();
    let mut both = concatenate![Axis(1), *matrix, Array2::eye(side)];
    for j in 0..side {
        let pivot = &both.row(j) / both[(j, j)];
        for (i, mut row) in both.rows_mut().into_iter().enumerate() {
            let factor = if i == j { 1.0 - row[j] } else { -row[j] };
            row.scaled_add(factor, &pivot);
        }
    }
    both.slice(s![.., side..]).to_owned()
}

/// In the columns' own units.
pub(super) struct Plain {
    pub values: Array1<f64>,
    pub errors: Array1<f64>,
    pub vifs: Array1<f64>,
    pub mean_loss: f64,
}

impl Table {
    fn moments(&self) -> (Array1<f64>, Array1<f64>) {
        let spreads = self.x.std_axis(Axis(0), 0.0).mapv(|s| if s == 0.0 { 1.0 } else { s });
        (self.x.mean_axis(Axis(0)).unwrap(), spreads)
    }

    fn standardised(&self) -> Table {
        let (centres, spreads) = self.moments();
        Table { x: (&self.x - &centres) / &spreads, y: self.y.clone() }
    }

    /// Bob has the labels and Alice the weights, or each party its own.
    pub(super) fn fitting(&self, partition: Partition, l2: f64, weights: Option<Vec<f64>>) -> Case {
        let ((centres, spreads), table) = (self.moments(), self.standardised());
        let weights = weights.map(|all| {
            let mean = all.iter().sum::<f64>() / all.len() as f64;
            Table { y: all.iter().map(|weight| weight / mean).collect(), ..table.clone() }
        });
        let design = move |party: Party| {
            let (own, columns) = (table.part(&partition, party, None), partition.columns_of(party));
            let features = s![columns.start.max(1) - 1..columns.end - 1];
            let share = if matches!(partition, Partition::Additive { .. }) { 0.5 } else { 1.0 };
            let centres = (&centres.slice(features) * share).to_vec();
            let mut design = Design::new(own.x, centres, spreads.slice(features).to_vec());
            let is_horizontal = matches!(partition, Partition::Horizontal { .. });
            if let Some(weights) =
                weights.as_ref().filter(|_| is_horizontal || party == Party::Alice)
            {
                design = design.with_weights(weights.part(&partition, party, None).y);
            }
            if is_horizontal || party == Party::Bob { design.with_labels(own.y) } else { design }
        };
        let bounds = Party::BOTH.map(|party| design(party).bounds(&partition, party).unwrap());
        let task = Task::Fit(Fit::new(partition, bounds).with_l2(l2));
        let inputs = Box::new(move || Party::BOTH.map(|party| Input::fitting(design(party))));
        Case { job: Job { suite: Suite::Private, task }, inputs }
    }

    fn fitted(&self) -> Result<(Fitted, Traffic)> {
        let case = self.fitting(self.partitions()[0], 0.0, None);
        let run = case.run(1)?;
        Ok((combine_fit(&case.job, run.shares.each_ref())?, run.traffic))
    }

    pub(super) fn plain_fit(&self, l2: f64, weights: Option<&[f64]>) -> Plain {
        let (x, y) = (self.standardised().design(), ArrayView1::from(&self.y));
        let (n, width) = (x.nrows() as f64, x.ncols());
        let weights = weights.map_or(Array1::ones(x.nrows()), |all| Array1::from(all.to_vec()));
        let weights = &weights / weights.sum();
        let ridge = Array1::from_shape_fn(width, |j| if j == 0 { 0.0 } else { l2 });
        let gram = |by: &Array1<f64>| x.t().dot(&(&x * &(by * &weights).insert_axis(Axis(1))));
        let loss = |w: &Array1<f64>| {
            let z = x.dot(w);
            (z.mapv(|z| z.max(0.0) + (-z.abs()).exp().ln_1p()) - &z * &y).dot(&weights)
        };
        let objective = |w: &Array1<f64>| loss(w) + (&ridge * w).dot(w) / 2.0;
        let (mut w, mut v) = (Array1::zeros(width), Array2::eye(width));
        for _ in 0..60 {
            let p = x.dot(&w).mapv(sigmoid);
            v = inverse(&(gram(&(&p * &(1.0 - &p))) + Array2::from_diag(&ridge)));
            let mut step = v.dot(&(x.t().dot(&((&p - &y) * &weights)) + &ridge * &w));
            while objective(&(&w - &step)) > objective(&w) + 1e-12 {
                step /= 2.0;
            }
            w -= &step;
            if step.dot(&step) < 1e-24 {
                break;
            }
        }
        let (centres, spreads) = self.moments();
        let mut units = Array2::from_diag(&concatenate![Axis(0), [1.0], 1.0 / &spreads]);
        units.slice_mut(s![0, 1..]).assign(&(-centres / spreads));
        let first = gram(&Array1::ones(x.nrows()));
        Plain {
            values: units.dot(&w),
            errors: units.dot(&v).dot(&units.t()).diag().mapv(|v| (v / n).sqrt()),
            vifs: &inverse(&first).diag() * &(&first.diag() - &first.row(0).mapv(|m| m * m)),
            mean_loss: loss(&w),
        }
    }

    pub(super) fn with_column(&self, column: ArrayView1<'_, f64>) -> Table {
        Table { x: concatenate![Axis(1), self.x, column.insert_axis(Axis(1))], y: self.y.clone() }
    }

    pub(super) fn relabelled(
        mut self,
        seed: u64,
        logit: impl Fn(ArrayView1<'_, f64>) -> f64,
    ) -> Table {
        let mut random = random(seed);
        let label = |row| f64::from(random.random::<f64>() < sigmoid(logit(row)));
        self.y = self.x.rows().into_iter().map(label).collect();
        self
    }
}

#[track_caller]
pub(super) fn assert_terms(
    fitted: &Fitted,
    rows: usize,
    plain: &Plain,
    terms: impl Iterator<Item = usize>,
) {
    for j in terms {
        let term = &fitted.terms[j];
        assert_eq!(term.status, TermStatus::Ok, "term {j}");
        let gap = (term.value.unwrap() - plain.values[j]).abs() / plain.errors[j];
        let ratio = (term.unit_variance.unwrap() / rows as f64).sqrt() / plain.errors[j];
        assert!(
            gap < 1e-6 && (ratio - 1.0).abs() < 1e-5,
            "term {j}: {gap:e} errors off, ratio {ratio}"
        );
    }
}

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
            w -= &(inverse(&hessian).dot(&x.t().dot(&(&p - &y)))
                * if pass == 0 { 1.6 } else { 1.0 });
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

fn statuses(fitted: &Fitted) -> Vec<TermStatus> {
    fitted.terms.iter().map(|term| term.status).collect()
}

/// The terms that are `left_out` have that `status`, and the others are those of the `rows` alone.
#[track_caller]
fn assert_fits_without(
    table: &Table,
    (left_out, status): (&[usize], TermStatus),
    rows: &[usize],
) -> Fitted {
    let (fitted, traffic) = table.fitted().unwrap();
    println!("{} passes, {traffic:?}", fitted.passes);
    let expected =
        (0..=table.x.ncols()).map(|j| if left_out.contains(&j) { status } else { TermStatus::Ok });
    assert_eq!(statuses(&fitted), Vec::from_iter(expected));
    let columns = Vec::from_iter((0..table.x.ncols()).filter(|j| !left_out.contains(&(j + 1))));
    let x = table.x.select(Axis(0), rows).select(Axis(1), &columns);
    let rest = Table { x, y: rows.iter().map(|&row| table.y[row]).collect() };
    let mut others = fitted.clone();
    others.terms.retain(|term| term.status == TermStatus::Ok);
    assert_terms(&others, table.y.len(), &rest.plain_fit(0.0, None), 0..others.terms.len());
    fitted
}

#[test]
fn only_later_copies_are_aliased() {
    let (table, all) = (Table::noisy(600, 3, 6), Vec::from_iter(0..600));
    let aliased = |table: &Table, terms: &[usize]| {
        let fitted = assert_fits_without(table, (terms, TermStatus::Aliased), &all);
        assert_eq!(fitted.rank, fitted.terms.len() - terms.len());
        assert!(terms.iter().all(|&j| fitted.terms[j].value.or(fitted.terms[j].vif).is_none()));
    };
    let twice = table.with_column((&table.x.column(0) * 12.0 + 5.0).view());
    aliased(&twice.with_column(Array1::zeros(600).view()), &[4, 5]);

    // The last part of a sum counts as the copy, however small it is.
    let small = normal((600, 1), &mut random(1)).column(0).to_owned();
    let total = table.with_column((&table.x.column(1) + &small * 1e-3).view());
    aliased(&total.with_column(small.view()), &[5]);

    // Every category of one column, and then another column that shares one of them.
    let dummy = |of: fn(usize) -> bool| Array1::from_shape_fn(600, |row| f64::from(of(row)));
    let dummies =
        [|i| i % 3 == 0, |i| i % 3 == 1, |i| i % 3 == 2, |i| i % 6 == 0, |i| i % 3 == 1].map(dummy);
    aliased(&dummies.iter().fold(table, |all, own| all.with_column(own.view())), &[6, 8]);
}

#[test]
fn the_search_for_copies_does_not_show_which_or_how_many_they_are() {
    let table = Table::noisy(200, 4, 6);
    let lengths = [vec![3], vec![1, 2, 3]].map(|copies| {
        let mut copied = table.clone();
        copies.iter().for_each(|&j| copied.x.column_mut(j).assign(&table.x.column(0)));
        let messages = copied.fitting(copied.partitions()[0], 0.0, None).record(1);
        // Up to the CS's second word, which follows the fourth pass.
        let heard =
            messages.iter().enumerate().filter(|(_, m)| (m.0, m.1) == (Role::BOB, Role::Cs));
        let end = heard.map(|(place, _)| place).nth(1).unwrap();
        Vec::from_iter(between(&messages[..end], Role::BOB, Party::Alice).iter().map(Bytes::len))
    });
    assert_eq!(lengths[0], lengths[1]);
}

#[test]
fn three_years_and_their_squares_are_no_copies() {
    let years = Array1::from_shape_fn(900, |row| 2019.0 + (row % 3) as f64);
    let table =
        Table::noisy(900, 1, 3).with_column(years.view()).with_column((&years * &years).view());
    let table = table.relabelled(1, |row| row[0] + (row[1] - 2020.0).powi(2) - 4.0);
    // Doubles need the years centred, and the square's term does not change by that.
    let mut centred = table.clone();
    centred.x.column_mut(2).assign(&years.mapv(|year| (year - 2020.0).powi(2)));
    let (fitted, _) = table.fitted().unwrap();
    assert_eq!(statuses(&fitted), [TermStatus::Ok; 4]);
    assert_terms(&fitted, 900, &centred.plain_fit(0.0, None), [1, 3].into_iter());
}

#[test]
fn a_category_with_one_class_is_separated_and_leaves_the_others_right() {
    for members in [5, 200] {
        let category = Array1::from_shape_fn(600, |i| f64::from(i < members));
        let mut table = Table::noisy(600, 3, 6).with_column(category.view());
        table.y[..members].fill(0.0);
        let rest = Vec::from_iter(members..600);
        assert_eq!(assert_fits_without(&table, (&[4], TermStatus::Separated), &rest).rank, 5);
    }
}

#[test]
fn amounts_that_only_events_have_are_separated_however_small_some_are() {
    for (seed, spread) in [(1, 0.5), (2, 1.0), (3, 1.5), (4, 2.0)] {
        let table = Table::noisy(600, 2, seed);
        let sizes = normal((600, 1), &mut random(seed + 10)).mapv(|z| (spread * z).exp());
        let amounts =
            Array1::from_shape_fn(600, |i| table.y[i] * f64::from(i % 5 < 2) * sizes[(i, 0)]);
        let rest = Vec::from_iter((0..600).filter(|&row| amounts[row] == 0.0));
        assert_fits_without(
            &table.with_column(amounts.view()),
            (&[3], TermStatus::Separated),
            &rest,
        );
    }
}

#[test]
fn counts_that_only_together_separate_some_rows_are_all_separated() {
    let mut table = Table::noisy(600, 2, 5);
    // In the first twelve rows, the class is whether the first count is the greater.
    let [first, second] =
        [[9, 1, 2, 1, 3, 0, 1, 7, 2, 8, 1, 4], [8, 2, 1, 3, 1, 1, 0, 8, 5, 2, 9, 3]].map(
            |counts| {
                Array1::from_shape_fn(600, |row| counts.get(row).map_or(0.0, |&n| f64::from(n)))
            },
        );
    (0..12).for_each(|row| table.y[row] = f64::from(first[row] > second[row]));
    let table = table.with_column(first.view()).with_column(second.view());
    assert_fits_without(&table, (&[3, 4], TermStatus::Separated), &Vec::from_iter(12..600));
}

#[test]
fn separated_classes_have_no_fit_without_a_penalty() {
    let table = Table::noisy(200, 3, 7).relabelled(1, |row| 1e9 * (row[0] + row[2]));
    assert!(matches!(table.fitted(), Err(Error::Separated)));
    let case = table.fitting(table.partitions()[0], 1e-3, None);
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    assert_terms(&fitted, 200, &table.plain_fit(1e-3, None), 0..4);
}

#[test]
fn a_tall_table_sorted_by_class_with_a_category_in_its_last_rows_loses_nothing() {
    fit_a_sorted_table(12, None);
    // With so few terms, the fourth pass has a sample too.
    fit_a_sorted_table(4, Some(Vec::from_iter((0..30_000).map(|row| 1.0 + f64::from(row % 3)))));
}

fn fit_a_sorted_table(columns: usize, weights: Option<Vec<f64>>) {
    let mut table =
        Table::noisy(30_000, columns, 8).relabelled(1, |row| row[0] - row[columns - 1] - 2.0);
    let mut order = Vec::from_iter(0..30_000);
    order.sort_by_key(|&row| table.y[row] as u8);
    table = Table {
        x: table.x.select(Axis(0), &order),
        y: order.iter().map(|&row| table.y[row]).collect(),
    };
    table
        .x
        .column_mut(columns - 2)
        .iter_mut()
        .enumerate()
        .for_each(|(row, x)| *x = f64::from(row >= 29_992));
    table.y[29_992..].copy_from_slice(&[0.0, 1.0, 1.0, 0.0, 1.0, 1.0, 1.0, 0.0]);
    let case =
        table.fitting(Partition::Horizontal { rows: [3, 29_997], columns }, 0.0, weights.clone());
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    assert_terms(&fitted, 30_000, &table.plain_fit(0.0, weights.as_deref()), 0..columns + 1);
    assert!(fitted.passes < 12, "{}", fitted.passes);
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

#[test]
fn extreme_weights_on_a_wide_table_seldom_make_a_fit_give_up() {
    let mut table = Table::noisy(6000, 40, 11).relabelled(1, |row| row[0]);
    table.x[(5, 3)] = 300.0;
    let weights =
        Vec::from_iter((0..6000).map(|row| if row == 0 { 1e-4 } else { f64::from(1 + row % 3) }));
    let case = table.fitting(table.partitions()[0], 0.0, Some(weights.clone()));
    let Task::Fit(fit) = &case.job.task else { unreachable!() };
    assert!(
        Plan::new(fit, None).unwrap().precision.scaled_cells.is_none(),
        "σ′·x is to go unrounded"
    );
    hooks::WRAP_CHANCE.set(0.0);
    let fitted = combine_fit(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap();
    let chance = hooks::WRAP_CHANCE.get() / f64::from(fitted.passes + 1);
    assert!(chance < MOST_WRAP_CHANCE, "{chance:e}");
    assert_terms(&fitted, 6000, &table.plain_fit(0.0, Some(&weights)), 0..41);
}

/// Of giving up, in one pass.
const MOST_WRAP_CHANCE: f64 = 1.0 / 65536.0;

fn planned(rows: usize, columns: usize, bounds: FitBounds, l2: f64) -> Fit {
    Fit::new(
        Partition::Vertical { rows, columns: [columns / 2, columns - columns / 2] },
        [bounds; 2],
    )
    .with_l2(l2)
}

#[test]
fn the_rows_leave_some_of_the_chance_of_giving_up_at_every_size() {
    let sizes = [1, 100, 5000, 100_000, 1_000_000, 10_000_000, 20_000_000];
    for (rows, columns) in
        sizes.into_iter().flat_map(|rows| [1, 30, 400].map(|columns| (rows, columns)))
    {
        for (norm, weights) in
            (0..=17).flat_map(|norm| [None, Some(4), Some(8), Some(16)].map(|w| (norm, w)))
        {
            let fit = planned(
                rows,
                columns,
                FitBounds { rows: norm, weights, ..FitBounds::default() },
                0.0,
            );
            let plan = Plan::new(&fit, None).unwrap();
            assert!(plan.wrap_allowance() > MOST_WRAP_CHANCE / 4.0, "{fit:?}");
            assert!(plan.precision.data.min(plan.precision.sigmoid) >= Scale(30), "{fit:?}");
            assert!(plan.precision.slopes >= Scale(24), "{fit:?}");
            let logits = Pass::new(&plan, Fit::MOST_PASSES, None).logits();
            assert!(logits.scale.0 + logits.bound <= 118, "{fit:?}");
        }
    }
}

/// A small table goes through all the passes of the largest plans, while each guard is counted.
#[test]
fn the_largest_plans_give_up_as_seldom_as_they_say() {
    let (table, rows) = (Table::noisy(40, 6, 1), 20_000_000);
    for (l2, weights) in [(0.0, None), (0.0, Some(16)), (1e4, Some(16))] {
        let mut case = table.fitting(table.partitions()[0], l2, weights.map(|_| vec![1.0; 40]));
        let fit =
            planned(40, 6, FitBounds { rows: 14, means: 4, weights, has_indicators: true }, l2);
        case.job.task = Task::Fit(fit);
        hooks::PLANNED_ROWS.set(Some(rows));
        hooks::WRAP_CHANCE.set(0.0);
        let outcome = case.shares(1, &|_, _, message| message);
        let plan = Plan::new(&fit, None).unwrap();
        hooks::PLANNED_ROWS.set(None);
        assert_eq!(outcome.unwrap().0[0].passes(), Some(Fit::MOST_PASSES));
        // The results, and a search for aliased terms, count as a pass each.
        let of_matrices = hooks::WRAP_CHANCE.get() / f64::from(Fit::MOST_PASSES + 2);
        let chance = of_matrices + plan.precision.wrap_chance(&plan.bounds);
        assert!(chance < MOST_WRAP_CHANCE, "{chance:e} for {fit:?}");
    }
}
