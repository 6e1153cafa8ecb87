//! The hidden join. Here are two owners' files, made from a table of the rows that they share.

mod fits;
mod formulas;
mod limits;
mod studies;
mod traps;
mod withheld;

use super::*;

/// A file as its owner prepares it.
#[derive(Clone)]
pub(super) struct File {
    /// For each rule, each row's key.
    keys: Vec<Vec<Option<u32>>>,
    /// The features, in their own units. A gap is NaN.
    x: Array2<f64>,
    side: JoinSide,
    left_out: Vec<Option<u8>>,
    labels: Option<Vec<f64>>,
    weights: Option<Vec<f64>>,
    /// The features that are factors of products, and an offset with its spread's exponent.
    factors: Vec<usize>,
    offset: Option<(usize, i32)>,
}

#[derive(Clone)]
pub(super) struct Files {
    files: [File; 2],
    terms: Vec<[Option<usize>; 2]>,
    watched: Vec<[Option<usize>; 2]>,
    limits: Limits,
    adjust: fn(HiddenJoin) -> HiddenJoin,
}

impl File {
    /// Each feature's centre and spread: the file's own for a number, and 0 and 1 otherwise.
    fn units(&self) -> (Vec<f64>, Vec<f64>) {
        let is_number = self.side.columns.iter().flat_map(|column| match *column {
            Column::Number(Gaps::None) => vec![true],
            Column::Number(_) => vec![true, false],
            Column::Binary(gaps) => vec![false; 1 + usize::from(gaps != Gaps::None)],
            Column::Categories { count, .. } => vec![false; count],
        });
        let units = |(j, is_number): (usize, bool)| {
            let cells =
                Array1::from_iter(self.x.column(j).iter().copied().filter(|cell| !cell.is_nan()));
            match self.offset {
                Some((offset, bits)) if offset == j => (0.0, 2f64.powi(bits)),
                _ if !is_number => (0.0, 1.0),
                _ if self.factors.contains(&j) => {
                    (0.0, cells.fold(0.0, |most: f64, own| most.max(own.abs())))
                }
                _ => (cells.mean().unwrap(), cells.std(0.0)),
            }
        };
        is_number.enumerate().map(units).unzip()
    }

    fn features(&self, party: Party, (centres, spreads): (Vec<f64>, Vec<f64>)) -> Array2<f64> {
        let cells = (&self.x - &Array1::from(centres)) / &Array1::from(spreads);
        let cells = cells.mapv(|cell| if cell.is_nan() { 0.0 } else { cell });
        let ones = Array2::ones((cells.nrows(), usize::from(party == Party::Alice)));
        concatenate![Axis(1), ones, cells]
    }

    fn design(&self, party: Party) -> (Design, OwnRows) {
        let (centres, spreads) = self.units();
        let design = Design::new(self.features(party, self.units()), centres, spreads);
        let design = self.labels.clone().into_iter().fold(design, Design::with_labels);
        (self.weights.clone().into_iter().fold(design, Design::with_weights), self.rows())
    }

    fn rows(&self) -> OwnRows {
        let add = |rows: OwnRows, keys: &Vec<Option<u32>>| {
            rows.with_rule(keys.iter().map(|key| key.map(u32::to_le_bytes)))
        };
        self.keys
            .iter()
            .fold(OwnRows::new(self.x.nrows()), add)
            .with_left_out(self.left_out.clone())
    }
}

impl Files {
    /// Each owner has the `shared` rows, keyed from 0, and then so many `strangers`. Alice has the
    /// first of the `columns`, and Bob the labels.
    fn new(shared: &Table, columns: [Vec<Column>; 2], strangers: [&Table; 2]) -> Files {
        let mut first = 0;
        let files = Party::BOTH.map(|party| {
            let own = strangers[party.index()];
            let side = JoinSide {
                rows: shared.y.len() + own.y.len(),
                columns: columns[party.index()].clone(),
                ..JoinSide::default()
            };
            let features = first..first + side.features();
            first = features.end;
            let offset =
                |row: usize| if row < shared.y.len() { 0 } else { 1_000_000 << party.index() };
            File {
                keys: vec![(0..side.rows).map(|row| Some(row as u32 + offset(row))).collect()],
                x: concatenate![Axis(0), shared.x, own.x].slice(s![.., features]).to_owned(),
                left_out: Vec::new(),
                labels: (party == Party::Bob).then(|| [&shared.y[..], &own.y].concat()),
                weights: None,
                factors: Vec::new(),
                offset: None,
                side,
            }
        });
        Files {
            files,
            terms: Vec::new(),
            watched: Vec::new(),
            limits: Limits::default(),
            adjust: |join| join,
        }
    }

    /// The same for columns of numbers, with strangers of another mean and spread.
    pub(super) fn of_numbers(shared: &Table, strangers: [usize; 2]) -> Files {
        let columns = shared.x.ncols();
        let strangers = [0, 1].map(|i| {
            let own = Table::noisy(strangers[i], columns, 77 + i as u64);
            Table { x: own.x * 2.0 + 1.0, ..own }
        });
        let numbers = [columns - columns / 2, columns / 2].map(|count| vec![Column::NUMBER; count]);
        Files::new(shared, numbers, strangers.each_ref())
    }

    fn with_policy(
        mut self,
        limits: Limits,
        cell_rows: usize,
        outlier_share: Option<f64>,
    ) -> Files {
        for file in &mut self.files {
            (file.side.cell_rows, file.side.outlier_share) = (cell_rows, outlier_share);
        }
        Files { limits, ..self }
    }

    fn leaving_out(
        mut self,
        party: Party,
        reasons: usize,
        reason: impl Fn(usize) -> Option<u8>,
    ) -> Files {
        let file = &mut self.files[party.index()];
        (file.side.reasons, file.left_out) = (reasons, (0..file.side.rows).map(reason).collect());
        self
    }

    fn join(&self, side: impl Fn(&File) -> JoinSide) -> HiddenJoin {
        let join = HiddenJoin::new(self.files.each_ref().map(side), self.files[0].keys.len());
        (self.adjust)(
            join.with_limits(self.limits).with_terms(self.terms.clone(), self.watched.clone()),
        )
    }

    pub(super) fn fitting(&self, l2: f64) -> Case {
        let (join, files) = (self.join(|own| own.side.clone()), self.files.clone());
        let design = move |party: Party| files[party.index()].design(party);
        let bounds =
            Party::BOTH.map(|party| design(party).0.bounds(&join.file_of(party), party).unwrap());
        let task = Task::HiddenFit { fit: Fit::new(join.partition(), bounds).with_l2(l2), join };
        let input = move |party| {
            let (design, rows) = design(party);
            Input::fitting(design).with_rows(rows)
        };
        Case {
            job: Job { suite: Suite::Private, task },
            inputs: Box::new(move || Party::BOTH.map(&input)),
        }
    }

    fn fitted(&self, l2: f64) -> (Joined, Result<Fitted>) {
        let case = self.fitting(l2);
        let (shares, traffic) = case.shares(1, &|_, _, message| message).unwrap();
        let joined = combine_joined(&case.job, shares.each_ref()).unwrap();
        println!("{:?} passes, {traffic:?}", shares[0].passes());
        assert!(shares.iter().all(|own| own.is_refused() != joined.breaches.is_empty()));
        (joined, combine_fit(&case.job, shares.each_ref()))
    }

    /// With the model that `trained` fitted to `training`. Each payload is the row's first key.
    pub(super) fn scoring(&self, training: &Files, trained: &(Job, [Share; 2])) -> Case {
        self.scoring_with(training, trained, 20)
    }

    fn scoring_with(&self, training: &Files, trained: &(Job, [Share; 2]), payload: usize) -> Case {
        let numbers = |own: &File| vec![Column::NUMBER; own.x.ncols()];
        let join = self.join(|own| JoinSide { columns: numbers(own), payload, ..own.side.clone() });
        let (files, (job, shares)) = (self.files.clone(), trained);
        let features = Party::BOTH.map(|party| {
            files[party.index()].features(party, training.files[party.index()].units())
        });
        let bounds = Party::BOTH.map(|party| {
            RowBounds::of(
                &Suite::Private,
                &features[party.index()],
                &join.file_of(party),
                party,
                None,
            )
        });
        let task = Task::HiddenPredict {
            join,
            weights: shares[0].weight_format(job).unwrap(),
            bounds,
            has_labels: true,
        };
        let stored = shares.each_ref().map(|own| (own.words(), own.seal().unwrap()));
        let input = move |i: usize| {
            let keys =
                files[i].keys.first().cloned().unwrap_or_else(|| vec![None; files[i].side.rows]);
            let payload =
                keys.iter().flat_map(|key| key.unwrap_or(0).to_le_bytes().repeat(payload / 4));
            let labels =
                files[i].labels.as_ref().map(|all| all.iter().map(|&y| y == 1.0).collect());
            let rows = labels
                .into_iter()
                .fold(files[i].rows().with_payload(payload.collect()), OwnRows::with_labels);
            Input::prediction(features[i].clone(), stored[i].0.clone())
                .with_seal(stored[i].1.clone())
                .with_rows(rows)
        };
        Case {
            job: Job { suite: Suite::Private, task },
            inputs: Box::new(move || [0, 1].map(&input)),
        }
    }

    pub(super) fn trained(&self, l2: f64) -> (Job, [Share; 2]) {
        let case = self.fitting(l2);
        let shares = case.run(1).unwrap().shares;
        (case.job, shares)
    }
}

fn scores_of(case: &Case) -> Joined {
    combine_joined(&case.job, case.run(1).unwrap().shares.each_ref()).unwrap()
}

fn key_of(score: &Score) -> usize {
    assert!(
        score.payloads[0] == score.payloads[1]
            && score.payloads[0][..4].repeat(5) == score.payloads[0]
    );
    u32::from_le_bytes(score.payloads[0].as_chunks().0[0]) as usize
}

/// A fit with all that a join can have, and a prediction, small enough to run thousands of times.
pub(super) fn small_cases() -> [Case; 3] {
    let mut table = Table::noisy(12, 5, 4);
    for (row, mut cells) in table.x.rows_mut().into_iter().enumerate() {
        let marker = f64::from(row == 3);
        let value = if row == 3 { f64::NAN } else { cells[0] };
        cells.assign(&ndarray::array![
            value,
            marker,
            f64::from(row % 2 == 0),
            f64::from(row % 2 == 1),
            0.0
        ]);
    }
    let categories = Column::Categories { count: 3, pool: 2, least: 2, reference: None };
    let strangers = Table { x: table.x.slice(s![..2, ..]).to_owned(), y: table.y[..2].to_vec() };
    let mut files =
        Files::new(&table, [vec![Column::Number(Gaps::Filled)], vec![categories]], [&strangers; 2])
            .with_policy(Limits { rows: 10, rows_per_parameter: 2, class_rows: 1 }, 2, Some(0.9))
            .leaving_out(Party::Alice, 1, |row| (row == 5).then_some(0));
    files.files[0].weights =
        Some(Vec::from_iter((0..14).map(|row| 0.5 + f64::from(row % 2) / 2.0)));
    files.adjust = HiddenJoin::with_balanced_classes;
    [files.fitting(0.5), files.scoring(&files, &files.trained(0.5)), formulas::small_case()]
}
