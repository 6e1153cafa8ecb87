//! A campaign of lies in what an owner says around the protocols. Each job must end, without a crash,
//! in a failure or in the honest result.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use serde_json::json;

use super::*;
use crate::common::messages::Nonce;
use crate::deviation::{Edit, LIAR, Liar};

/// The campaign is cut into this many slices, each of which reaches every kind of job.
const SLICES: usize = 97;
/// It only keeps a broken test from hanging.
const PATIENCE: Duration = Duration::from_secs(60);

/// Each place in a message, as a JSON pointer, with what could stand there instead.
fn lies_in(value: &Value, place: &str) -> Vec<(String, Value)> {
    let inner = |key: &dyn std::fmt::Display, value| lies_in(value, &format!("{place}/{key}"));
    let (instead, deeper): (Vec<Value>, Vec<_>) = match value {
        Value::Null => (vec![json!(1), json!("lie")], vec![]),
        Value::Bool(truth) => (vec![json!(!truth)], vec![]),
        Value::Number(number) => match number.as_i64() {
            Some(n) => (
                [0, n - 1, n + 1, 4 * n + 9, i32::MAX.into(), i32::MIN.into()]
                    .map(|n| json!(n))
                    .into_iter()
                    .chain([json!(u64::MAX)])
                    .collect(),
                vec![],
            ),
            None => ([0.0, -1.0, 1e300].map(|x| json!(x)).into(), vec![]),
        },
        Value::String(text) => {
            (vec![json!(""), json!(format!("{text}\u{1b}x")), Value::Null], vec![])
        }
        Value::Array(items) => {
            let longer = [&items[..], &[items.last().cloned().unwrap_or(json!(0))]].concat();
            let ends = items.iter().enumerate().filter(|(at, _)| *at < 2);
            (vec![json!([]), json!(longer)], ends.flat_map(|(at, item)| inner(&at, item)).collect())
        }
        Value::Object(fields) => {
            (vec![Value::Null], fields.iter().flat_map(|(key, field)| inner(key, field)).collect())
        }
    };
    let instead = instead.into_iter().filter(|lie| lie != value);
    instead.map(|lie| (place.to_owned(), lie)).chain(deeper).collect()
}

/// An owner may choose its input, so these lies may change the result: its totals in a horizontal job,
/// and a nonce by which it then shuffles its rows otherwise than the other owner does.
fn is_part_of_input(message: &Value, believes_itself: bool) -> bool {
    let is_nonce = message.as_array().is_some_and(|bytes| bytes.len() == size_of::<Nonce>());
    let are_totals = ["/flags_gaps", "/0/squares"].iter().any(|key| message.pointer(key).is_some());
    are_totals || (is_nonce && !believes_itself)
}

/// An owner's config may ask for larger batches or balanced classes, and it may be unable to work out a
/// part of a study. The result then says so.
fn settings_of(outcome: &Outcome) -> Value {
    let parts = outcome.study.as_ref().map(|study| {
        let statuses = Vec::from_iter(study.models.iter().map(|model| model.status));
        let crude = Vec::from_iter(study.crude.iter().map(|term| term.status));
        json!([study.describe.len(), crude, statuses, study.min_cell_rows])
    });
    json!([outcome.settings, outcome.fit.as_ref().map(|fit| fit.class_weight), parts])
}

fn numbers_in(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers_in).collect(),
        Value::Object(fields) => fields.values().flat_map(numbers_in).collect(),
        other => other.as_f64().into_iter().collect(),
    }
}

/// The numbers that a job is run for.
fn result_of(outcome: &Outcome) -> Vec<f64> {
    let models = outcome.study.iter().flat_map(|study| &study.models);
    let tables = outcome.fit.iter().chain(models.flat_map(|model| &model.fit));
    let terms = tables.flat_map(|fit| &fit.estimates).flat_map(|table| &table.terms);
    let terms = terms.chain(outcome.study.iter().flat_map(|study| &study.crude));
    let described = outcome.study.iter().flat_map(|study| numbers_in(&json!(study.describe)));
    let estimates = terms.flat_map(|term| [term.value, term.std_error]).flatten();
    let weights =
        outcome.model.iter().flat_map(|model| &model.coefficients).map(|weight| weight.value);
    let scores = outcome.scores.iter().flat_map(|scores| scores.probabilities.clone());
    let loss = outcome.evaluation.iter().map(|evaluation| evaluation.metrics.log_loss);
    estimates.chain(weights).chain(scores).chain(loss).chain(described).collect()
}

impl World {
    async fn run_with(
        &self,
        action: &Action,
        party: Party,
        believes_itself: bool,
        edit: Edit,
    ) -> Option<Result<Outcome>> {
        *LIAR.lock().unwrap() = Some(Liar { party, believes_itself, edit });
        let outcome = tokio::time::timeout(PATIENCE, self.run(action.clone())).await;
        *LIAR.lock().unwrap() = None;
        outcome.ok()
    }

    /// Tells one slice of the lies, and returns how many jobs failed and what went wrong.
    async fn campaign(&self, action: Action, slice: usize) -> (usize, Vec<String>) {
        let (mut caught, mut wrong) = (0, Vec::new());
        for party in Party::BOTH {
            let said = Arc::new(Mutex::new(Vec::new()));
            let heard = Arc::clone(&said);
            let listen =
                Box::new(move |_, message: &mut Value| heard.lock().unwrap().push(message.clone()));
            let honest = self.run_with(&action, party, false, listen).await.unwrap().unwrap();
            let said = said.lock().unwrap().clone();
            let lies = said.iter().enumerate().flat_map(|(number, message)| {
                lies_in(message, "")
                    .into_iter()
                    .flat_map(move |lie| [(number, lie.clone(), false), (number, lie, true)])
            });
            for (number, (place, lie), believes) in
                lies.skip((slice + party.index() * SLICES / 2) % SLICES).step_by(SLICES)
            {
                let told = format!(
                    "{party} puts {lie} at {place:?} of {} (believing it: {believes})",
                    said[number]
                );
                let is_input = is_part_of_input(&said[number], believes);
                // That bound is the unit of the intercept's error, which an owner's real means would
                // change far more.
                let unchecked = (place == "/means").then_some(1);
                let edit = Box::new(move |sent, message: &mut Value| {
                    if let Some(truth) = message.pointer_mut(&place).filter(|_| sent == number) {
                        *truth = lie.clone();
                    }
                });
                let outcome = self.run_with(&action, party, believes, edit).await;
                caught += usize::from(matches!(outcome, Some(Err(_))));
                wrong.extend(
                    fault_of(outcome, (!is_input).then_some(&honest), unchecked)
                        .map(|fault| format!("{fault}: {told}")),
                );
            }
        }
        (caught, wrong)
    }
}

/// `unchecked` is a place in the result.
fn fault_of(
    outcome: Option<Result<Outcome>>,
    honest: Option<&Outcome>,
    unchecked: Option<usize>,
) -> Option<String> {
    match outcome {
        None => Some("a hang".into()),
        Some(Err(failure)) => (failure.kind == FailureKind::Lost
            && failure.message.contains("crashed"))
        .then(|| "a crash".into()),
        Some(Ok(outcome)) => {
            let honest = honest.filter(|honest| settings_of(honest) == settings_of(&outcome))?;
            let (result, honest) = (result_of(&outcome), result_of(honest));
            let agrees =
                |at: usize| unchecked == Some(at) || (result[at] - honest[at]).abs() < 1e-5;
            let is_right = result.len() == honest.len() && (0..result.len()).all(agrees);
            (!is_right).then(|| format!("the result {result:?} for {honest:?}"))
        }
    }
}

fn study(world: &World) -> Action {
    let plan = r#"
        id = "id"
        label = "y"
        describe = ["u"]
        crude = ["x"]
        models = [{ name = "main", formula = "y ~ x + u" }]"#;
    let mut plan: Box<StudyPlan> = toml::from_str(plan).unwrap();
    [plan.alice, plan.bob] = world.files.each_ref().map(|own| own.names().remove(0));
    Action::Study { plan, replace: true }
}

/// Returns what went wrong.
async fn campaigns(slice: usize) -> Vec<String> {
    let (mut caught, mut wrong) = (0, Vec::new());
    for (split, join) in [
        (Split::Vertical, Join::Open),
        (Split::Vertical, Join::Hidden),
        (Split::Horizontal, Join::Open),
    ] {
        let world = World::joining(split, join).await;
        let fit = |training| Action::Fit(training, Fitting::default());
        let mut actions = vec![fit(world.training())];
        actions.extend((join == Join::Open).then(|| world.short_training()));
        if (split, join) == (Split::Vertical, Join::Open) {
            actions.push(fit(Training { id: None, ..world.training() }));
        }
        let formula = if split == Split::Vertical { "y ~ x * factor(v)" } else { "y ~ log(x + 1)" };
        let fitting = Fitting { formula: Some(formula.into()), ..Fitting::default() };
        actions.push(Action::Fit(world.training(), fitting));
        actions.extend((join == Join::Hidden).then(|| study(&world)));
        for action in actions.into_iter().chain([predict(), evaluate()]) {
            if matches!(action, Action::Predict { .. } | Action::Evaluate { .. }) {
                world.run(fit(world.training())).await.unwrap();
            }
            let (failed, faults) = world.campaign(action, slice).await;
            caught += failed;
            wrong.extend(faults);
        }
    }
    println!("slice {slice}: {caught} lies ended their jobs, and these went wrong: {wrong:#?}");
    assert!(caught > 0);
    wrong
}

#[tokio::test(flavor = "multi_thread")]
async fn some_lies_in_the_small_talk_give_no_wrong_result_or_hang() {
    assert!(campaigns(0).await.is_empty());
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "takes minutes"]
async fn no_lie_in_the_small_talk_gives_a_wrong_result_or_a_hang() {
    let mut wrong = 0;
    // Neighbouring slices tell the same lies, so a run that is cut short should not take them in order.
    for slice in (0..SLICES).map(|turn| turn * 37 % SLICES) {
        wrong += campaigns(slice).await.len();
    }
    assert_eq!(wrong, 0);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_false_count_of_ids_gives_no_wrong_result_or_hang() {
    let world = World::new(Split::Vertical).await;
    let fit = Action::Fit(world.training(), Fitting::default());
    let (honest, mut caught) = (world.run(fit.clone()).await.unwrap(), 0);
    let (to_cs, to_peer) = (["/Matching"], ["/extent/filled"]);
    for places in [&to_cs[..], &to_peer, &[to_cs, to_peer].concat()] {
        for (party, count) in Party::BOTH.into_iter().flat_map(|party| {
            [0, ROWS - 1, ROWS + 1, 50 * ROWS, usize::MAX].map(|count| (party, count))
        }) {
            let (told, places) = (format!("{party} says {count} at {places:?}"), places.to_vec());
            let edit = Box::new(move |_, message: &mut Value| {
                for place in &places {
                    message.pointer_mut(place).into_iter().for_each(|truth| *truth = json!(count));
                }
            });
            let outcome = world.run_with(&fit, party, false, edit).await;
            caught += usize::from(matches!(outcome, Some(Err(_))));
            assert_eq!(fault_of(outcome, Some(&honest), None), None, "{told}");
        }
    }
    assert!(caught >= 20, "{caught}");
    world.run(fit).await.unwrap();
}

#[tokio::test(flavor = "multi_thread")]
async fn under_a_hidden_join_an_owner_hears_the_same_whoever_is_shared() {
    for join in [Join::Hidden, Join::Open] {
        let world = World::joining(Split::Vertical, join).await;
        let path = &world.files[0].paths[0];
        let (text, mut heard) = (fs::read_to_string(path).unwrap(), Vec::new());
        for strangers in ["p0", "p00"] {
            fs::write(path, text.replace(strangers, &strangers.replace('p', "q"))).unwrap();
            let said = Arc::new(Mutex::new(Vec::new()));
            let fit = Action::Fit(
                Training { model: strangers.parse().unwrap(), ..world.training() },
                Fitting::default(),
            );
            let said_here = Arc::clone(&said);
            let listen = Box::new(move |_, message: &mut Value| {
                said_here.lock().unwrap().push(message.clone())
            });
            world.run_with(&fit, Party::Alice, false, listen).await.unwrap().unwrap();
            // The first is a digest of the order, which names the model.
            heard.push(said.lock().unwrap().split_off(1));
        }
        assert_eq!(heard[0] == heard[1], join == Join::Hidden);
    }
}
