//! The converged fit against Newton's method in the clear.

mod aliasing;
mod converging;
mod one_class;
mod plans;
mod separation;
mod tall;

use ndarray::ArrayView1;

use super::*;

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

/// Of Bob's messages to Alice, up to the CS's second word.
fn lengths_up_to_the_fourth_pass(table: &Table) -> Vec<usize> {
    let messages = table.fitting(table.partitions()[0], 0.0, None).record(1);
    let heard = messages.iter().enumerate().filter(|(_, m)| (m.0, m.1) == (Role::BOB, Role::Cs));
    let end = heard.map(|(place, _)| place).nth(1).unwrap();
    Vec::from_iter(between(&messages[..end], Role::BOB, Party::Alice).iter().map(Bytes::len))
}
