//! Studies and assessments, against the same in plaintext.

use super::*;
use crate::tests::fitting::assert_terms;

const BINARY: Column = Column::Binary(Gaps::None);

/// One analysis's files, and what is to be made of them.
pub(super) enum Part {
    Categories(Files),
    Numbers(Files),
    Crude(Files),
    Model(Files, usize),
}

pub(super) fn study_of(cohort: Files, parts: Vec<Part>) -> Case {
    let (mut analyses, mut sections) = (Vec::new(), vec![(cohort.clone(), 0)]);
    for part in parts {
        let fit_of = |files: &Files| *files.fitting(0.0).job.task.fit().unwrap();
        let join_of = |files: &Files| files.join(|own| own.side.clone());
        let (analysis, section) = match part {
            Part::Categories(own) => (Analysis::Categories(join_of(&own)), (own, 0)),
            Part::Numbers(own) => (Analysis::Numbers(join_of(&own)), (own, 0)),
            Part::Crude(own) => {
                (Analysis::Crude { fit: fit_of(&own), join: join_of(&own) }, (own, 0))
            }
            Part::Model(own, folds) => {
                let (fit, join) = (fit_of(&own), join_of(&own).with_folds(folds));
                (Analysis::Model { fit, join, is_stored: true }, (own, folds))
            }
        };
        analyses.push(analysis);
        sections.push(section);
    }
    let input = move |party: Party| {
        let section = |(files, folds): &(Files, usize)| {
            let (design, mut rows) = files.files[party.index()].design(party);
            if *folds > 0 && party == Party::Alice {
                rows = rows.with_folds(
                    (0..files.files[0].side.rows).map(|row| (row % folds) as u8).collect(),
                );
            }
            Input::fitting(design).with_rows(rows)
        };
        Input::studying(sections.iter().map(section).collect())
    };
    let task = Task::Study(Study::new(cohort.join(|own| own.side.clone()), analyses));
    Case {
        job: Job { suite: Suite::Private, task },
        inputs: Box::new(move || Party::BOTH.map(&input)),
    }
}

pub(super) fn findings_of(case: &Case, seed: u64) -> (Findings, Traffic) {
    let (shares, traffic) = case.shares(seed, &|_, _, message| message).unwrap();
    (combine_study(&case.job, shares.each_ref()).unwrap(), traffic)
}

/// Some of the table's columns, Alice's first, each as a term. Each owner has 20 rows more.
pub(super) fn files_with(table: &Table, places: [&[usize]; 2], least: usize) -> Files {
    let own = Table { x: table.x.select(Axis(1), &places.concat()), y: table.y.clone() };
    let strangers = Table { x: own.x.slice(s![..20, ..]).to_owned(), y: own.y[..20].to_vec() };
    let kind = |&place: &usize| {
        if table.x.column(place).iter().all(|&cell| cell == 0.0 || cell == 1.0) {
            BINARY
        } else {
            Column::NUMBER
        }
    };
    let files = Files::new(&own, places.map(|own| own.iter().map(kind).collect()), [&strangers; 2]);
    files.with_policy(Limits { rows: 20, ..Limits::default() }, least, None)
}

pub(super) fn as_terms(files: Files) -> Files {
    let [alices, bobs] = files.files.each_ref().map(|own| 0..own.side.columns.len());
    let terms = alices.map(|own| [Some(own), None]).chain(bobs.map(|own| [None, Some(own)]));
    Files { terms: terms.collect(), ..files }
}

fn people(rows: usize) -> Table {
    let mut table = Table::noisy(rows, 3, 11);
    table.x.column_mut(1).mapv_inplace(|cell| f64::from(cell > 0.0));
    table.relabelled(3, |row| 0.9 * row[0] + row[1] - 0.6 * row[2] - 1.2)
}

fn rows_of(table: &Table, is_in: impl Fn(usize) -> bool) -> Table {
    let rows = Vec::from_iter((0..table.y.len()).filter(|&row| is_in(row)));
    Table { x: table.x.select(Axis(0), &rows), y: rows.iter().map(|&row| table.y[row]).collect() }
}

fn assert_performance(found: &Performance, logits: &[f64], labels: &[f64], least: usize) {
    let of_class = |class: f64| {
        Array1::from_iter(logits.iter().zip(labels).filter(|own| *own.1 == class).map(|own| *own.0))
    };
    let (low, high) = (of_class(0.0), of_class(1.0));
    let wins = Array2::from_shape_fn((low.len(), high.len()), |(i, j)| f64::from(high[j] > low[i]));
    let [of_high, of_low] = [0, 1].map(|axis| wins.mean_axis(Axis(axis)).unwrap());
    let variance = of_high.var(1.0) / high.len() as f64 + of_low.var(1.0) / low.len() as f64;
    let above = |own: &Array1<f64>, cut: f64| {
        own.iter().filter(|&&own| own >= cut).count() as f64 / own.len() as f64
    };
    let ks = logits.iter().map(|&cut| above(&high, cut) - above(&low, cut)).fold(0.0, f64::max);
    let mean = |of: fn(f64, f64) -> f64| {
        logits.iter().zip(labels).map(|(&z, &y)| of(z, y)).sum::<f64>() / logits.len() as f64
    };
    assert_eq!(found.rows, [low.len(), high.len()]);
    assert!((found.auc - wins.mean().unwrap()).abs() < 3e-4, "{found:?}");
    assert!((found.auc_variance.unwrap() / variance - 1.0).abs() < 4e-3, "{found:?} {variance}");
    // It keeps six bits.
    assert!(found.ks <= ks * (1.0 + 1.0 / 64.0) && found.ks > ks - 0.01, "{found:?} {ks}");
    assert!((found.brier / mean(|z, y| (sigmoid(z) - y).powi(2)) - 1.0).abs() < 1e-5, "{found:?}");
    assert!(
        (found.log_loss / mean(|z, y| z.exp().ln_1p() - y * z) - 1.0).abs() < 1e-5,
        "{found:?}"
    );
    let below_half = [&low, &high].map(|own| own.iter().filter(|&&own| own < 0.0).count());
    assert_eq!(found.below_half, Some(below_half));

    let mut sorted = Vec::from_iter(logits.iter().copied().zip(labels.iter().copied()));
    sorted.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (mut rest, mut below) = (&sorted[..], [0; 2]);
    for group in &found.groups {
        let own;
        (own, rest) = rest.split_at(group.rows[0] + group.rows[1]);
        assert_eq!(own.iter().filter(|row| row.1 == 1.0).count(), group.rows[1]);
        assert!(
            (own.iter().map(|row| sigmoid(row.0)).sum::<f64>() / group.expected - 1.0).abs() < 2e-3
        );
        below = [0, 1].map(|class| below[class] + group.rows[class]);
        assert!(
            (0..2).all(|class| group.rows[class] >= least
                && below[class].abs_diff(below_half[class]) >= least)
        );
    }
    assert!(rest.is_empty() && found.groups.len() >= if least == 0 { 20 } else { 6 }, "{found:?}");
}

fn assert_line(found: &Performance, logits: &[f64], labels: &[f64]) {
    let line = Table { x: column(logits), y: labels.to_vec() }.plain_fit(0.0, None).values;
    assert!(distance(&found.calibration_line.unwrap(), &line) < 1e-4, "{found:?} {line}");
}

#[test]
fn a_study_gives_the_plain_tables_twice_in_few_flights() {
    let (all, folds) = (people(420), 3);
    let in_cohort = |files: Files| {
        let files = files.leaving_out(Party::Alice, 1, |row| (row >= 400).then_some(0));
        files.leaving_out(Party::Bob, 2, |row| (row >= 390).then_some(1))
    };
    let with = |places| in_cohort(files_with(&all, places, 5));
    let model = as_terms(with([&[0, 1], &[2]]));
    let gaps = with([&[], &[2]]).leaving_out(Party::Bob, 1, |row| (row >= 350).then_some(0));
    let (centre, spread) = gaps.files[1].units();
    let parts = vec![
        Part::Numbers(gaps),
        Part::Crude(as_terms(with([&[1], &[]]))),
        Part::Model(model.clone(), folds),
    ];
    let case = study_of(with([&[], &[]]), parts);
    let ((found, traffic), table) = (findings_of(&case, 1), rows_of(&all, |row| row < 390));

    let events = table.y.iter().sum::<f64>() as usize;
    assert_eq!((found.flow.matched, found.flow.rows), (Some(420), [390 - events, events]));
    assert_eq!(found.flow.left_out, [vec![Some(20)], vec![Some(0), Some(10)]]);
    let [
        Finding::Described { counts, moments: Some(moments) },
        Finding::Fitted { fitted: crude, rows: size, .. },
        Finding::Fitted { fitted, rows, apparent: Some(apparent), validated: Some(validated) },
    ] = &found.analyses[..]
    else {
        panic!("{found:?}")
    };
    assert_eq!([counts[0].rows, counts[1].rows], [Some(350), Some(40)]);
    for (moments, class) in moments.iter().zip([0.0, 1.0, -1.0]) {
        let own = rows_of(&table, |row| row < 350 && table.y[row] != 1.0 - class);
        let cells = (&own.x.column(2) - centre[0]) / spread[0];
        assert!(
            distance(&[moments.mean, moments.variance], &[cells.mean().unwrap(), cells.var(1.0)])
                < 1e-8
        );
    }
    let alone = Table { x: table.x.select(Axis(1), &[1]), y: table.y.clone() }.plain_fit(0.0, None);
    assert!(
        (crude.terms[1].value.unwrap() - alone.values[1]).abs() < 1e-7
            && crude.terms[0].value.is_none()
    );
    assert!(
        ((crude.terms[1].unit_variance.unwrap() / *size as f64).sqrt() / alone.errors[1] - 1.0)
            .abs()
            < 1e-5
    );
    let plain = table.plain_fit(0.0, None);
    assert_terms(fitted, *rows, &plain, 0..4);
    assert_performance(apparent, &table.design().dot(&plain.values).to_vec(), &table.y, 5);

    let by_fold = Vec::from_iter((0..folds).map(|fold| {
        table.design().dot(&rows_of(&table, |row| row % folds != fold).plain_fit(0.0, None).values)
    }));
    let held_out = Vec::from_iter((0..390).map(|row| by_fold[row % folds][row]));
    assert_performance(validated, &held_out, &table.y, 5);
    assert_line(validated, &held_out, &table.y);

    let again = findings_of(&case, 2).0;
    let Finding::Fitted { validated: same, .. } = &again.analyses[2] else { panic!() };
    assert!(again.analyses[0] == found.analyses[0] && same.as_ref() == Some(validated));
    let alone = model.fitting(0.0).run(1).unwrap().traffic;
    println!("{traffic:?} {alone:?}");
    assert!(traffic.flights <= 3 * alone.flights);
}

#[test]
fn a_model_with_no_fit_or_too_few_rows_sinks_no_other() {
    let table = people(120);
    let table =
        table.with_column((&table.x.column(0) * 0.01 + Array1::from(table.y.clone())).view());
    let with = |places| as_terms(files_with(&table, places, 0));
    let few = with([&[0], &[]]).leaving_out(Party::Bob, 1, |row| (row > 9).then_some(0));
    let parts = vec![
        Part::Model(with([&[3], &[]]), 2),
        Part::Model(few, 2),
        Part::Model(with([&[0], &[2]]), 0),
    ];
    let case = study_of(files_with(&table, [&[], &[]], 0), parts);
    let (mut shares, _) = case.shares(1, &|_, _, message| message).unwrap();
    let found = combine_study(&case.job, shares.each_ref()).unwrap().analyses;
    assert_eq!(found[..2], [Finding::Separated, Finding::Refused(vec![Breach::Rows])]);
    assert!(matches!(
        found[2],
        Finding::Fitted { rows: 120, apparent: Some(_), validated: None, .. }
    ));

    let stored = shares.each_mut().map(Share::take_models);
    assert!(stored.iter().all(|own| own.len() == 1 && own[0].0 == 2));
    let files = with([&[0], &[2]]);
    let trained = (files.fitting(0.0).job, stored.map(|mut own| own.remove(0).1));
    let own = Table { x: table.x.select(Axis(1), &[0, 2]), y: table.y.clone() };
    let expected = own.design().dot(&own.plain_fit(0.0, None).values).mapv(sigmoid);
    let scores = scores_of(&files.scoring(&files, &trained)).scores;
    assert!(
        scores.len() == 120
            && scores.iter().all(|own| (own.probability - expected[key_of(own)]).abs() < 1e-7)
    );
}

#[test]
fn a_cohort_past_its_limits_gives_nothing_else() {
    let table = people(40);
    let cohort = files_with(&table, [&[], &[]], 5)
        .leaving_out(Party::Alice, 1, |row| (row > 9).then_some(0));
    let case = study_of(cohort, vec![Part::Numbers(files_with(&table, [&[0], &[]], 5))]);
    assert_eq!(
        findings_of(&case, 1).0,
        Findings { breaches: vec![Breach::Rows], ..Findings::default() }
    );
}

#[test]
fn a_stored_model_is_assessed_with_no_row_released() {
    let table = people(300);
    let files = files_with(&table, [&[0, 1], &[2]], 0);
    let (trained, logits) =
        (files.trained(0.0), table.design().dot(&table.plain_fit(0.0, None).values));
    let new = Table { y: table.clone().relabelled(9, |row| row[0]).y, ..table };
    let mut scoring = files_with(&new, [&[0, 1], &[2]], 0).scoring_with(&files, &trained, 0);
    let Task::HiddenPredict { join, weights, bounds, .. } = scoring.job.task else { panic!() };
    scoring.job.task = Task::Assess(Assessment::of_join(join, weights, bounds));
    let shares = scoring.run(1).unwrap().shares;
    let found = combine_assessment(&scoring.job, shares.each_ref()).unwrap().unwrap();
    assert_performance(&found, &logits.to_vec(), &new.y, 0);
    assert_line(&found, &logits.to_vec(), &new.y);
    let crate::run::share::SuiteShare::Private(output) = &shares[0].0 else { panic!() };
    let released: usize = output.released.columns.iter().map(|own| own.values.len()).sum();
    assert!(released < 150, "{released}");
}

#[test]
fn an_owner_that_gives_up_in_the_calibration_gives_up_the_whole_assessment() {
    let table = Table::noisy(60, 2, 3);
    let partition = table.partitions()[0];
    let fitting = table.fitting(partition, 0.1, None);
    let Case { mut job, inputs } =
        table.prediction(partition, &fitting.job, &fitting.run(1).unwrap().shares);
    let Task::Predict { weights, bounds, .. } = job.task else { panic!() };
    job.task = Task::Assess(Assessment::new(partition, weights, bounds));
    let labelled = move || {
        let [alices, bobs] = inputs();
        [alices, bobs.with_labels(table.y.clone())]
    };
    let case = Case { job, inputs: Box::new(labelled) };
    let run = || case.shares(1, &|_, _, message| message);
    let found = combine_assessment(&case.job, run().unwrap().0.each_ref()).unwrap().unwrap();
    assert!(found.calibration_line.is_some());
    hooks::CLAIMS_A_WRAP.set(Some(Role::BOB));
    assert!(matches!(run(), Err(Error::MaskWrapped)));
}

#[test]
fn an_owner_that_alters_any_flight_of_a_study_is_caught() {
    let table = people(30);
    let with = |places| files_with(&table, places, 2);
    let parts = vec![Part::Numbers(with([&[0], &[]])), Part::Model(as_terms(with([&[], &[2]])), 2)];
    let case = study_of(with([&[], &[]]), parts);
    let flights = findings_of(&case, 1).1.flights;
    // From the end, where the histograms are, with a step that is no multiple of a pass's length.
    for flight in (10..flights).rev().step_by(flights as usize / 11) {
        let tap = |from, to, message: Bytes| {
            let mut message = message.to_vec();
            if (from, to) == (Role::BOB, Role::ALICE)
                && message.ends_with(&(flight as u32).to_le_bytes())
            {
                let middle = (message.len() - 4) / 32 * 16;
                message[middle] ^= 1;
            }
            message.into()
        };
        assert!(matches!(case.shares(1, &tap), Err(Error::Verification(_))), "{flight}");
    }
}
