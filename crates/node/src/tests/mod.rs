//! Four real nodes, one of which deviates or is unlucky.

mod small_talk;

use std::fs;

use eva_core::{Party, Suite};
use eva_data::{DataOptions, Join, Scale};
use serde_json::Value;
use tempfile::TempDir;
use tokio::sync::{Mutex, MutexGuard};

use crate::common::failure::Result;
use crate::common::messages::{TableFacts, digest_of_ids};
use crate::deviation::{DENIERS, DEVIATION, Deviation, HIDDEN_WEIGHTS};
use crate::*;

const ROWS: usize = 40;

/// Deviations and forced retries hold for the whole process.
static TURN: Mutex<()> = Mutex::const_new(());

struct World {
    client: Client,
    files: [LocalFiles; 2],
    split: Split,
    folder: TempDir,
    _nodes: Local,
    _turn: MutexGuard<'static, ()>,
}

fn ids() -> Vec<String> {
    (0..ROWS).map(|row| format!("p{row:02}")).collect()
}

impl World {
    /// Both files have the columns `id`, `x` and `y`, under other names at Bob if vertical.
    async fn new(split: Split) -> World {
        World::joining(split, Join::Open).await
    }

    async fn joining(split: Split, join: Join) -> World {
        let (turn, folder) = (TURN.lock().await, TempDir::new().unwrap());
        let files = [("x,y", 7), (if split == Split::Vertical { "u,v" } else { "x,y" }, 11)].map(
            |(names, step)| {
                let line = |(row, id)| format!("{id},{},{}\n", row * step % 13, row * 5 % step % 2);
                let path = folder.path().join(format!("{step}.csv"));
                let lines = String::from_iter(ids().into_iter().enumerate().map(line));
                fs::write(&path, format!("id,{names}\n{lines}")).unwrap();
                let mut options = DataOptions { join: Some(join), ..DataOptions::default() };
                options.choices.drop.push("id".into());
                LocalFiles { paths: vec![path], options }
            },
        );
        let (nodes, client) =
            Local::start(files.clone(), folder.path(), Network::default()).await.unwrap();
        World { client, files, split, folder, _nodes: nodes, _turn: turn }
    }

    async fn run(&self, action: Action) -> Result<Outcome> {
        let datasets = self.files.each_ref().map(LocalFiles::names);
        self.client.run(Request { action, datasets }, &|_, _| {}).await
    }

    async fn run_deviating(&self, action: Action, deviation: Deviation) -> Result<Outcome> {
        *DEVIATION.lock().unwrap() = Some(deviation);
        let outcome = self.run(action).await;
        *DEVIATION.lock().unwrap() = None;
        outcome
    }

    fn training(&self) -> Training {
        Training {
            model: "m".parse().unwrap(),
            replace: true,
            reveal: true,
            suite: Suite::Private,
            split: self.split,
            label: "y".into(),
            positive: None,
            id: Some("id".into()),
            scale: Scale::Standard,
            l2: 0.0,
        }
    }

    fn short_training(&self) -> Action {
        Action::Train(self.training(), Descent { epochs: Some(3), ..Descent::default() })
    }

    async fn train(&self) -> Model {
        self.run(self.short_training()).await.unwrap().model.unwrap()
    }

    /// Edits an owner's stored share, and mends the checksum as a cheater would.
    fn edit_share(&self, owner: &str, edit: impl Fn(&mut Value)) {
        let path = self.folder.path().join(owner).join("models/m.json");
        let mut file: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        edit(&mut file["share"]);
        file["checksum"] =
            blake3::hash(file["share"].to_string().as_bytes()).to_hex().as_str().into();
        fs::write(path, file.to_string()).unwrap();
    }
}

fn predict() -> Action {
    Action::Predict { model: "m".parse().unwrap(), id: None }
}

fn evaluate() -> Action {
    Action::Evaluate { model: "m".parse().unwrap(), id: None, with_coefficients: true }
}

#[track_caller]
fn assert_caught(outcome: Result<Outcome>, cause: &str) {
    let failure = outcome.err().expect("the job passed");
    assert!(exit_code(&failure) == 3 && failure.message.contains(cause), "{failure}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_who_edits_its_stored_share_is_caught_by_the_seal() {
    let world = World::new(Split::Vertical).await;
    let trained = world.train().await;
    assert_eq!(world.run(evaluate()).await.unwrap().model.unwrap().intercept, trained.intercept);
    world.edit_share("bob", |share| {
        let word = u128::from_str_radix(share["weights"][0].as_str().unwrap(), 16).unwrap();
        share["weights"][0] = format!("{:032x}", word + (1 << 80)).into();
    });
    assert_caught(world.run(predict()).await, "tag");
    assert_caught(world.run(evaluate()).await, "tag");

    // He cannot pass the model off as one without a seal, unless Alice's has none either.
    let unseal = |share: &mut Value| drop(share.as_object_mut().unwrap().remove("seal"));
    world.edit_share("bob", unseal);
    assert_caught(world.run(predict()).await, "tag");
    world.edit_share("alice", unseal);
    let forged = world.run(evaluate()).await.unwrap();
    assert!(forged.warnings.iter().any(|warning| warning.contains("no seal")));
    assert!(forged.model.unwrap().intercept > trained.intercept + 0.01);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_cannot_put_other_ids_on_the_scores() {
    fn reverse(_: Party, facts: &mut TableFacts) {
        facts.ids.iter_mut().for_each(|(_, ids)| ids.reverse());
    }
    let world = World::new(Split::Vertical).await;
    world.train().await;
    assert_caught(world.run_deviating(predict(), reverse).await, "different IDs");
    assert_caught(
        world.run_deviating(predict(), |_, facts| facts.ids = None).await,
        "different IDs",
    );

    // With a Bob who vouches for whatever she lists, each score goes to the wrong person.
    let unvouched = world.run_deviating(predict(), |party, facts| {
        reverse(party, facts);
        let reversed = Vec::from_iter(ids().into_iter().rev());
        facts.ids_digest = facts.ids_digest.map(|_| digest_of_ids(&reversed));
    });
    assert_eq!(unvouched.await.unwrap().scores.unwrap().ids.unwrap().1[0], "p39");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_cannot_speak_for_the_others_labels_or_columns() {
    let world = World::new(Split::Vertical).await;
    world.train().await;
    let both_labelled = world.run_deviating(evaluate(), |party, facts| {
        if party == Party::Bob {
            facts.labels = vec![true; ROWS];
        }
    });
    assert_caught(both_labelled.await, "both owners give labels");
    drop(world);

    let world = World::new(Split::Horizontal).await;
    world.train().await;
    let too_many = world.run_deviating(evaluate(), |party, facts| {
        facts.labels.extend((party == Party::Alice).then_some(true));
    });
    assert_caught(too_many.await, "not its own");
    let shifted = world.run_deviating(predict(), |party, facts| {
        facts.unscored.extend((party == Party::Alice).then_some(0));
    });
    assert_caught(shifted.await, "not its own");
    let renamed = world.run_deviating(world.short_training(), |party, facts| {
        if party == Party::Alice {
            facts.feature_names[0] = "smoker".into();
        }
    });
    assert_caught(renamed.await, "different columns");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_cannot_say_alone_that_there_is_no_fit() {
    let world = World::new(Split::Vertical).await;
    let denied_by = async |deniers| {
        *DENIERS.lock().unwrap() = deniers;
        let outcome = world.run(Action::Fit(world.training(), Fitting::default())).await;
        *DENIERS.lock().unwrap() = &[];
        outcome
    };
    assert_caught(denied_by(&[Party::Alice]).await, "only one owner");
    assert_caught(denied_by(&[Party::Bob]).await, "only one owner");
    assert_eq!(denied_by(&Party::BOTH).await.err().map(|failure| exit_code(&failure)), Some(5));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_cheat_cannot_weigh_rows_unannounced() {
    let world = World::new(Split::Vertical).await;
    *HIDDEN_WEIGHTS.lock().unwrap() = Some([0.5, 1.5].repeat(ROWS / 2));
    let outcome = world.run(Action::Fit(world.training(), Fitting::default())).await;
    assert_caught(outcome, "what it said of its weights");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_right_guess_at_the_total_weight_is_refused_like_a_wrong_one() {
    let world = World::new(Split::Vertical).await;
    let path = &world.files[0].paths[0];
    fs::write(
        path,
        fs::read_to_string(path).unwrap().replace('\n', ",2\n").replacen(",2\n", ",w\n", 1),
    )
    .unwrap();
    let fit = || {
        Action::Fit(world.training(), Fitting { weights: Some("w".into()), ..Fitting::default() })
    };
    assert_eq!(world.run(fit()).await.unwrap().estimates().unwrap().observations, 80.0);
    fn guess<const TOTAL: u8>(party: Party, facts: &mut TableFacts) {
        if party == Party::Bob {
            facts.fit.as_mut().unwrap().total_weight = Some(TOTAL.into());
        }
    }
    assert_caught(world.run_deviating(fit(), guess::<80>).await, "different fits");
    assert_caught(world.run_deviating(fit(), guess::<81>).await, "different fits");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_job_that_gives_up_on_a_mask_starts_again_unseen() {
    let world = World::new(Split::Vertical).await;
    for action in [world.short_training(), Action::Fit(world.training(), Fitting::default())] {
        let mut runs = Vec::new();
        for retries in [0, 1, 2] {
            eva_core::force_retries(retries);
            let made = world.run(action.clone()).await.unwrap();
            eva_core::force_retries(retries);
            let scores = world.run(predict()).await.unwrap().scores.unwrap().probabilities;
            runs.push((made, scores));
        }
        let [(lucky, expected), (once, _), (retried, scores)] = &runs[..] else { unreachable!() };
        assert_eq!(lucky.warnings, retried.warnings);
        let [first, both] = [once, retried].map(|made| made.cost.bytes - lucky.cost.bytes);
        assert!(first > 0 && both == 2 * first, "the CS did not deal for each attempt");
        assert!(
            scores.iter().zip(expected).all(|(score, expected)| (score - expected).abs() < 1e-8)
        );
    }
    eva_core::force_retries(5);
    assert_caught(world.run(predict()).await, "more often than chance");
}
