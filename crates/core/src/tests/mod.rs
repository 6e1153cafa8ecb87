//! Whole protocols in one test world: all three nodes on one thread, from a seed.

mod campaign;
mod cheating;
mod faults;
mod fitting;
mod intersection;
mod joining;
mod operators;
mod paper_limits;
mod privacy;
mod serving;
mod training;
mod vectors;

use std::cell::RefCell;

use bytes::Bytes;
use ndarray::{Array1, Array2, Axis, concatenate, s};
use ndarray_rand::RandomExt;
use ndarray_rand::rand::Rng;
use ndarray_rand::rand_distr::StandardNormal;
use num_bigint::BigInt;
use proptest::test_runner::{Config, RngSeed};

use crate::error::Result;
use crate::hooks::{self, Place, Removed};
use crate::private::arithmetic::field::Fp;
use crate::random::{Seed, Stream};
use crate::role::Role;
use crate::run::simulation::{Tap, run_nodes};
use crate::*;

const PAPER: Suite = Suite::Paper(PaperSettings { rho: 2, theta: 1.0, verify_rounds: 20 });

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn modulo_p(value: BigInt) -> u128 {
    let p = BigInt::from(i128::MAX);
    u128::try_from((value % &p + &p) % &p).unwrap()
}

fn random(seed: u64) -> Stream {
    Seed::from_public(seed).stream("test data")
}

fn normal(shape: (usize, usize), random: &mut Stream) -> Array2<f64> {
    Array2::random_using(shape, StandardNormal, random)
}

fn column(values: &[f64]) -> Array2<f64> {
    Array1::from(values.to_vec()).insert_axis(Axis(1))
}

fn sigmoid(z: f64) -> f64 {
    if z >= 0.0 { 1.0 / (1.0 + (-z).exp()) } else { z.exp() / (1.0 + z.exp()) }
}

/// The largest difference, or infinity if there is a NaN or the lengths differ.
fn distance<'a>(a: impl IntoIterator<Item = &'a f64>, b: impl IntoIterator<Item = &'a f64>) -> f64 {
    let (a, b) = (Vec::from_iter(a), Vec::from_iter(b));
    let gaps = a.iter().zip(&b).map(|(a, b)| (*a - *b).abs());
    let start = if a.len() == b.len() { 0.0 } else { f64::INFINITY };
    gaps.fold(start, |most, gap| if gap.is_nan() { f64::INFINITY } else { most.max(gap) })
}

/// A job with both parties' inputs.
struct Case {
    job: Job,
    inputs: Box<dyn Fn() -> [Input; 2]>,
}

type Message = (Role, Role, Bytes);

impl Case {
    fn operator(suite: Suite, operator: Operator, operands: [Vec<Array2<f64>>; 2]) -> Result<Case> {
        let describe = |own: &[Array2<f64>]| -> Result<Vec<Operand>> {
            own.iter().map(|values| operator.describe(&suite, values)).collect()
        };
        let described = [describe(&operands[0])?, describe(&operands[1])?];
        let job = Job { suite, task: Task::Operate { operator, operands: described } };
        Ok(Case { job, inputs: Box::new(move || operands.clone().map(Input::operands)) })
    }

    fn on_vectors(suite: Suite, operator: Operator, a: &[f64], b: &[f64]) -> Case {
        Case::operator(suite, operator, [vec![column(a)], vec![column(b)]]).unwrap()
    }

    fn shares(&self, seed: u64, tap: Tap<'_>) -> Result<([Share; 2], Traffic)> {
        run_nodes(&self.job, &mut (self.inputs)(), &Seed::from_public(seed), tap)
    }

    fn run_tapped(&self, seed: u64, tap: Tap<'_>) -> Result<Simulation> {
        let (shares, traffic) = self.shares(seed, tap)?;
        Ok(Simulation { result: combine(&self.job, shares.each_ref())?, shares, traffic })
    }

    fn run(&self, seed: u64) -> Result<Simulation> {
        self.run_tapped(seed, &|_, _, message| message)
    }

    /// All that the client and the owners learn, to the last bit.
    fn results(&self, shares: &[Share; 2]) -> Result<String> {
        let joined = self
            .job
            .task
            .join()
            .map(|_| combine_joined(&self.job, shares.each_ref()))
            .transpose()?;
        let rest = match self.job.task {
            _ if joined.as_ref().is_some_and(|own| !own.breaches.is_empty()) => String::new(),
            Task::Fit(_) | Task::HiddenFit { .. } => {
                let (format, words) =
                    (shares[0].weight_format(&self.job)?, shares.each_ref().map(Share::words));
                let stored = combine_stored(&self.job.suite, format, [&words[0], &words[1]]);
                format!("{:?} {stored:?}", combine_fit(&self.job, shares.each_ref())?)
            }
            _ => format!("{:?}", combine(&self.job, shares.each_ref())?.into_raw_vec_and_offset()),
        };
        Ok(format!("{joined:?} {rest}"))
    }

    /// Every message of a run that succeeds, in the order of sending.
    fn record(&self, seed: u64) -> Vec<Message> {
        let (outcome, messages) = self.overhear(seed);
        outcome.map(|_| messages).unwrap_or_else(|error| panic!("seed {seed}: {error}"))
    }

    fn overhear(&self, seed: u64) -> (Result<Simulation>, Vec<Message>) {
        let messages = RefCell::new(Vec::new());
        let tap = |from, to, message: Bytes| {
            messages.borrow_mut().push((from, to, message.clone()));
            message
        };
        (self.run_tapped(seed, &tap), messages.take())
    }
}

/// The messages of one direction of one link.
fn between(messages: &[Message], from: Role, to: Party) -> Vec<Bytes> {
    messages.iter().filter(|m| (m.0, m.1) == (from, Role::Party(to))).map(|m| m.2.clone()).collect()
}

/// A joint table, without the intercept's column.
#[derive(Clone)]
struct Table {
    x: Array2<f64>,
    y: Vec<f64>,
}

impl Table {
    fn noisy(rows: usize, columns: usize, seed: u64) -> Table {
        let mut random = random(seed);
        let x = normal((rows, columns), &mut random);
        let logits = x.dot(&normal((columns, 1), &mut random));
        let y = logits.iter().map(|&z| f64::from(random.random::<f64>() < sigmoid(z))).collect();
        Table { x, y }
    }

    fn partitions(&self) -> [Partition; 3] {
        let (rows, columns) = self.x.dim();
        [
            Partition::Vertical { rows, columns: [columns - columns / 2, columns / 2] },
            Partition::Horizontal { rows: [rows / 3, rows - rows / 3], columns },
            Partition::Additive { rows, columns },
        ]
    }

    fn design(&self) -> Array2<f64> {
        concatenate![Axis(1), Array2::ones((self.x.nrows(), 1)), self.x]
    }

    fn part(&self, partition: &Partition, party: Party, shuffle: Option<u64>) -> Table {
        let mut design = self.design();
        let mut first_row = 0;
        match (partition, party) {
            (Partition::Horizontal { rows, .. }, Party::Bob) => first_row = rows[0],
            (Partition::Additive { .. }, _) => {
                let (bobs, mut cells) =
                    (normal(self.x.dim(), &mut random(9)), design.slice_mut(s![.., 1..]));
                if party == Party::Bob { cells.assign(&bobs) } else { cells -= &bobs }
            }
            _ => {}
        }
        let rows =
            Vec::from_iter(partition.row_order(party, shuffle).iter().map(|row| first_row + row));
        let x = design.select(Axis(0), &rows).slice(s![.., partition.columns_of(party)]).to_owned();
        Table { x, y: rows.iter().map(|&row| self.y[row]).collect() }
    }

    /// Bob has the labels, or each party its own.
    fn training(&self, suite: Suite, partition: Partition, schedule: Schedule) -> Case {
        let parts = Party::BOTH.map(|party| self.part(&partition, party, schedule.shuffle));
        let bounds = Party::BOTH.map(|party| {
            RowBounds::of(&suite, &parts[party.index()].x, &partition, party, Some(&schedule))
        });
        let inputs = move || {
            let [alice, bob] = parts.clone();
            let alices_labels =
                matches!(partition, Partition::Horizontal { .. }).then_some(alice.y);
            [Input::training(alice.x, alices_labels), Input::training(bob.x, Some(bob.y))]
        };
        Case {
            job: Job { suite, task: Task::Train { partition, schedule, bounds } },
            inputs: Box::new(inputs),
        }
    }

    fn prediction(&self, partition: Partition, trained_by: &Job, weights: &[Share; 2]) -> Case {
        let suite = trained_by.suite;
        let parts = Party::BOTH.map(|party| self.part(&partition, party, None).x);
        let bounds = Party::BOTH
            .map(|party| RowBounds::of(&suite, &parts[party.index()], &partition, party, None));
        let task = Task::Predict {
            partition,
            weights: weights[0].weight_format(trained_by).unwrap(),
            bounds,
        };
        let words = weights.each_ref().map(Share::words);
        let seals = weights.each_ref().map(Share::seal);
        let input = move |i: usize| {
            let input = Input::prediction(parts[i].clone(), words[i].clone());
            seals[i].clone().into_iter().fold(input, Input::with_seal)
        };
        let inputs = move || [0, 1].map(&input);
        Case { job: Job { suite, task }, inputs: Box::new(inputs) }
    }

    fn plaintext_weights(&self, schedule: &Schedule) -> Array1<f64> {
        let (rows, columns) = self.x.dim();
        let order = Partition::Additive { rows, columns }.row_order(Party::Alice, schedule.shuffle);
        let (design, mut w) = (self.design(), Array1::zeros(columns + 1));
        for batch in (0..schedule.epochs).flat_map(|_| order.chunks(schedule.batch_size)) {
            let x = design.select(Axis(0), batch);
            let errors =
                x.dot(&w).mapv(sigmoid) - Array1::from_iter(batch.iter().map(|&i| self.y[i]));
            let mut penalty = schedule.l2 * &w;
            penalty[0] = 0.0;
            w -= &(schedule.learning_rate * (x.t().dot(&errors) / batch.len() as f64 + penalty));
        }
        w
    }
}

/// Every kind of job, small enough to run thousands of times.
fn small_cases() -> Vec<Case> {
    let table = Table::noisy(7, 3, 1);
    let schedule = Schedule { l2: 0.1, shuffle: Some(1), ..schedule(2, 4, 0.5) };
    let mut cases = Vec::new();
    for partition in table.partitions() {
        let training = table.training(Suite::Private, partition, schedule);
        cases.extend([
            table.prediction(partition, &training.job, &training.run(0).unwrap().shares),
            training,
        ]);
    }
    let operands = |shape, count| {
        [1, 2].map(|seed| {
            vec![normal(shape, &mut random(seed)).mapv(|x| (x / 4.0).clamp(-1.0, 1.0)); count]
        })
    };
    for operator in Operator::ALL {
        let shape = if operator.is_for_matrices() { (2, 2) } else { (2, 1) };
        let operands = operands(shape, operator.operand_count());
        cases.push(Case::operator(Suite::Private, operator, operands).unwrap());
    }
    let input = |owner| Step::Input { owner, bound: 1 };
    let steps = vec![input(Party::Alice), input(Party::Bob), Step::S2php, Step::S2ps];
    let measure = |spread| Task::MeasureForOwners { spread, rows: 2, columns: 1 };
    for task in
        [measure(Spread::Squares), measure(Spread::Range), Task::Compose { steps, length: 2 }]
    {
        let inputs = Box::new(move || operands((2, 1), 1).map(Input::operands));
        cases.push(Case { job: Job { suite: Suite::Private, task }, inputs });
    }
    let table = Table::noisy(9, 2, 2);
    let [vertical, horizontal, additive] = table.partitions();
    let copied =
        Table { x: concatenate![Axis(1), table.x, table.x.slice(s![.., ..1])], ..table.clone() };
    let tall = Table::noisy(hooks::TALL_ROWS, 2, 3);
    let category = Array1::from_shape_fn(9, |row| f64::from(row < 2 && table.y[row] == table.y[0]));
    let one_class = table.with_column(category.view());
    let weights = Some(Vec::from_iter((1..=9).map(f64::from)));
    cases.extend([
        table.fitting(vertical, 0.0, None),
        table.fitting(horizontal, 0.5, weights),
        table.fitting(additive, 0.5, None),
        copied.fitting(copied.partitions()[0], 0.0, None),
        one_class.fitting(one_class.partitions()[0], 0.0, None),
        tall.fitting(tall.partitions()[0], 0.1, None),
    ]);
    cases.extend(joining::small_cases());
    cases
}

fn schedule(epochs: u32, batch_size: usize, learning_rate: f64) -> Schedule {
    Schedule { epochs, batch_size, learning_rate, l2: 0.0, shuffle: None }
}

/// The error of a job that is refused.
fn refusal<T>(outcome: Result<T>) -> String {
    match outcome {
        Err(Error::Refused(reason)) => reason,
        Err(other) => panic!("expected a refusal, got: {other}"),
        Ok(_) => panic!("expected a refusal, got a result"),
    }
}
