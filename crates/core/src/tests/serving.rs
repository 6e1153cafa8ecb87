//! Scoring sessions: their answers, what Bob sees, and each cheat with and without its defence.

use std::cell::Cell;
use std::rc::Rc;

use futures::future::try_join3;

use super::*;
use crate::private::sharing::release::Released;
use crate::run::simulation::{MemoryChannel, run_to_end};
use crate::serving::{BatchShare, Links, Scored, Scorer, Serving};

const ROWS: usize = 12;
/// Alice's two columns, Bob's two, and the product of her first and his second.
const TERMS: [[Option<usize>; 2]; 5] =
    [[Some(0), None], [Some(1), None], [None, Some(0)], [None, Some(1)], [Some(0), Some(1)]];
const UNTAPPED: Tap<'static> = &|_, _, message| message;

/// A trained model, and a file of Bob's whose row i has the key `i`.
struct World {
    job: Serving,
    coefficients: Vec<f64>,
    shares: [Share; 2],
    file: Array2<f64>,
}

/// Runs one step at the CS, Alice and Bob.
fn at_each<T>(tap: Tap<'_>, step: impl AsyncFn(usize, Links<'_>) -> Result<T>) -> Result<[T; 3]> {
    let [alice_peer, bob_peer] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let [cs_alice, alice_cs] = MemoryChannel::pair([Role::Cs, Role::ALICE], tap);
    let [cs_bob, bob_cs] = MemoryChannel::pair([Role::Cs, Role::BOB], tap);
    let owner = |party, peer, cs| Links::Owner(PartyLinks { party, peer, cs });
    let nodes = try_join3(
        step(0, Links::Cs([&cs_alice, &cs_bob])),
        step(1, owner(Party::Alice, &alice_peer, &alice_cs)),
        step(2, owner(Party::Bob, &bob_peer, &bob_cs)),
    );
    run_to_end(nodes).map(Into::into)
}

fn seed_of(node: usize, run: u64) -> Seed {
    Seed::from_public(run).derive(&node.to_string())
}

fn keyed(ids: impl ExactSizeIterator<Item = usize>) -> OwnRows {
    OwnRows::new(ids.len()).with_rule(ids.map(|id| Some(id.to_string())))
}

impl World {
    fn new() -> World {
        let (random, partition) =
            (&mut random(1), Partition::Vertical { rows: 32, columns: [5, 0] });
        let x = concatenate![Axis(1), Array2::ones((32, 1)), normal((32, 5), random)];
        let labels = Vec::from_iter(x.rows().into_iter().map(|row| f64::from(row.sum() > 1.0)));
        let schedule =
            Schedule { epochs: 3, batch_size: 16, learning_rate: 0.5, l2: 0.0, shuffle: None };
        let features = [x, Array2::zeros((32, 0))];
        let bounds = Party::BOTH.map(|own| {
            RowBounds::of(&Suite::Private, &features[own.index()], &partition, own, Some(&schedule))
        });
        let training =
            Job { suite: Suite::Private, task: Task::Train { partition, schedule, bounds } };
        let [alices, bobs] = features;
        let inputs = &mut [Input::training(alices, Some(labels)), Input::training(bobs, None)];
        let (shares, _) = run_nodes(&training, inputs, &Seed::from_public(1), UNTAPPED).unwrap();

        let file = normal((ROWS, 2), random);
        let side =
            |rows| JoinSide { rows, columns: vec![Column::NUMBER; 2], ..JoinSide::default() };
        let join = HiddenJoin::new([side(1), side(ROWS)], 1).with_terms(TERMS.into(), Vec::new());
        let bobs_bounds =
            RowBounds::of(&Suite::Private, &file, &join.file_of(Party::Bob), Party::Bob, None);
        let weights = training.weight_format().unwrap();
        let coefficients = combine(&training, shares.each_ref()).unwrap().into_iter().collect();
        let job = Serving { join, weights, bobs_bounds, shows_rows: false };
        World { job, coefficients, shares, file }
    }

    fn input_of(&self, node: usize) -> Input {
        let Some(share) = node.checked_sub(1).map(|owner| &self.shares[owner]) else {
            return Input::default();
        };
        let input = Input::prediction(self.file.clone(), share.words());
        input.with_seal(share.seal().unwrap()).with_rows(keyed(0..ROWS))
    }

    fn open(&self, tap: Tap<'_>) -> Result<[Scorer; 3]> {
        at_each(tap, async |node, links| {
            Scorer::open_from(&self.job, self.input_of(node), links, &seed_of(node, 0)).await
        })
    }

    fn expected(&self, id: usize, [a, b]: [f64; 2]) -> f64 {
        let terms = [1.0, a, b, self.file[[id, 0]], self.file[[id, 1]], a * self.file[[id, 1]]];
        sigmoid(terms.iter().zip(&self.coefficients).map(|(x, w)| x * w).sum())
    }
}

/// An owner has nothing if the batch was given up.
fn attempt(
    nodes: &[Scorer; 3],
    applicants: &[(usize, [f64; 2])],
    (run, tap): (u64, Tap<'_>),
) -> Result<[Option<Scored>; 2]> {
    let features = Array2::from(Vec::from_iter(applicants.iter().map(|own| own.1)));
    let alices =
        Input::operands(vec![features]).with_rows(keyed(applicants.iter().map(|own| own.0)));
    let inputs = [Input::default(), alices, Input::default()];
    let [_, alice, bob] = at_each(tap, async |node, links| {
        nodes[node].score_from(applicants.len(), &inputs[node], links, &seed_of(node, run)).await
    })?;
    Ok([alice, bob])
}

fn shares(
    nodes: &[Scorer; 3],
    applicants: &[(usize, [f64; 2])],
    run: (u64, Tap<'_>),
) -> Result<[Scored; 2]> {
    Ok(attempt(nodes, applicants, run)?.map(Option::unwrap))
}

fn scores(nodes: &[Scorer; 3], applicants: &[(usize, [f64; 2])]) -> Result<Vec<Option<f64>>> {
    let [alice, bob] = shares(nodes, applicants, (1, UNTAPPED))?;
    BatchShare::combine([&alice.share, &bob.share], applicants.len())
}

fn is_caught<T>(outcome: Result<T>) -> bool {
    matches!(outcome, Err(Error::Verification(_)))
}

#[test]
fn scores_are_the_plaintexts_and_a_stranger_has_none() {
    let world = World::new();
    let nodes = world.open(UNTAPPED).unwrap();
    for count in [1, 7, Serving::LARGEST_BATCH] {
        let cells = normal((count, 2), &mut random(count as u64));
        let applicant = |i: usize| (i % (ROWS + 2), [cells[[i, 0]], cells[[i, 1]]]);
        let mut applicants = Vec::from_iter((0..count).map(applicant));
        applicants[count / 2].1[0] = 1000.0;
        for (&(id, cells), score) in applicants.iter().zip(scores(&nodes, &applicants).unwrap()) {
            assert_eq!(score.is_some(), id < ROWS);
            assert!(score.is_none_or(|score| (score - world.expected(id, cells)).abs() < 1e-11));
        }
    }
    assert!(matches!(scores(&nodes, &[(0, [1025.0, 0.0])]), Err(Error::Refused(_))));
}

#[test]
fn bob_is_shown_the_rows_only_if_the_session_says_so() {
    let mut world = World::new();
    for (shows_rows, expected) in [(false, vec![]), (true, vec![7, 3, 7])] {
        world.job.shows_rows = shows_rows;
        let applicants = [7, 99, 3, 7].map(|id| (id, [0.0; 2]));
        let [alice, bob] =
            shares(&world.open(UNTAPPED).unwrap(), &applicants, (1, UNTAPPED)).unwrap();
        assert_eq!((alice.rows, bob.rows), (vec![], expected));
    }
}

/// The client can add up the shares for a stranger too, whose place holds someone else's row.
#[test]
fn a_strangers_score_is_no_ones() {
    let world = World::new();
    let nodes = world.open(UNTAPPED).unwrap();
    let is_someones = || {
        let both = shares(&nodes, &[(99, [0.5, 0.5])], (1, UNTAPPED)).unwrap();
        let [alice, bob]: [&Released; 2] = both.each_ref().map(|own| &own.share.0);
        let score =
            (alice.columns[1].values[0] + bob.columns[1].values[0]).decode(scale::Scale(120));
        (0..ROWS).any(|id| (score - world.expected(id, [0.5, 0.5])).abs() < 1e-9)
    };
    assert!(!is_someones());
    assert!(hooks::without(&[Removed::Noise], is_someones));
}

/// How often each bit that Bob receives is set, over many requests for one person.
fn bobs_view(nodes: &[Scorer; 3], applicant: (usize, [f64; 2]), first_run: u64) -> Vec<f64> {
    const RUNS: u64 = 150;
    let mut shares_of_ones = Vec::new();
    for run in first_run..first_run + RUNS {
        let received = RefCell::new([Vec::new(), Vec::new()]);
        let tap = |from, to, message: Bytes| {
            if to == Role::BOB {
                received.borrow_mut()[usize::from(from == Role::Cs)].extend_from_slice(&message);
            }
            message
        };
        attempt(nodes, &[applicant], (run, &tap)).unwrap();
        let bytes = received.take().concat();
        assert!(run == first_run || shares_of_ones.len() == 8 * bytes.len());
        shares_of_ones.resize(8 * bytes.len(), 0.0);
        for (bit, share) in shares_of_ones.iter_mut().enumerate() {
            *share += f64::from(bytes[bit / 8] >> (bit % 8) & 1) / RUNS as f64;
        }
    }
    shares_of_ones
}

#[test]
fn bobs_view_does_not_depend_on_who_is_asked_for_or_whether_he_has_them() {
    let nodes = World::new().open(UNTAPPED).unwrap();
    let largest_gaps = || {
        let member = bobs_view(&nodes, (0, [0.0; 2]), 1000);
        [(5, 2000), (99, 3000)]
            .map(|(id, run)| distance(&member, &bobs_view(&nodes, (id, [9.0; 2]), run)))
    };
    // Two shares of 150 fair bits differ by 0.058 or so, and these are six times that.
    assert!(largest_gaps().iter().all(|&gap| gap < 0.35));
    assert!(hooks::without(&[Removed::Pads], largest_gaps).iter().all(|&gap| gap > 0.99));
}

#[test]
fn alice_cannot_use_another_row_than_the_one_she_asked_for() {
    let world = World::new();
    let nodes = world.open(UNTAPPED).unwrap();
    let applicants = [(2, [0.1, 0.2]), (9, [0.1, 0.2])];
    // Each row is her two cells, Bob's two and his tag.
    let cheats: [fn(&mut [Fp]); 3] = [
        |rows| rows.copy_within(7..10, 2),
        |rows| rows.copy_within(7..9, 2),
        |rows| rows[2] += Fp::ONE.shifted(45),
    ];
    for cheat in cheats {
        let visitor = move |role, place, rows: &mut [Fp]| {
            if (role, place) == (Role::ALICE, Place::Picked) {
                cheat(rows);
            }
        };
        let run = || hooks::visiting(visitor, || scores(&nodes, &applicants));
        assert!(is_caught(hooks::cheating(Role::ALICE, run)));
        let passed = hooks::without(&[Removed::PickingCheck], run).unwrap()[0].unwrap();
        assert!((passed - world.expected(2, applicants[0].1)).abs() > 1e-4);
    }
}

/// Without the proof, whether a request fails would tell Bob whether it was for the marked row.
#[test]
fn bob_cannot_mark_a_row_by_its_tag() {
    let world = World::new();
    let open_marked = || {
        let mark = |role, place, panel: &mut [Fp]| {
            if (role, place) == (Role::BOB, Place::Rows) {
                panel[2] += Fp::ONE;
            }
        };
        hooks::visiting(mark, || world.open(UNTAPPED))
    };
    assert!(is_caught(hooks::cheating(Role::BOB, open_marked)));
    let nodes = hooks::without(&[Removed::ProofOfTags], open_marked).unwrap();
    assert_eq!((0..ROWS).filter(|&id| is_caught(scores(&nodes, &[(id, [0.0; 2])]))).count(), 1);
}

#[test]
fn an_altered_share_of_the_model_opens_no_session() {
    let world = World::new();
    let opened = at_each(UNTAPPED, async |node, links| {
        let mut input = world.input_of(node);
        input.coefficients.iter_mut().take(usize::from(node == 2)).for_each(|word| *word ^= 1);
        Scorer::open_from(&world.job, input, links, &seed_of(node, 0)).await
    });
    assert!(is_caught(opened));
}

#[test]
fn no_flipped_bit_gives_a_wrong_score() {
    let world = World::new();
    let (applicants, random) = ([(4, [0.3, -1.0]), (99, [0.0; 2])], &mut random(7));
    let (nodes, sent) = (world.open(UNTAPPED).unwrap(), Rc::new(Cell::new(0)));
    let run = |damaged: usize, bit: usize| {
        sent.set(0);
        let tap = |_, _, message: Bytes| {
            let mut bytes = message.to_vec();
            if sent.replace(sent.get() + 1) == damaged {
                bytes[bit / 8 % message.len()] ^= 1 << (bit % 8);
            }
            bytes.into()
        };
        let [alice, bob] = shares(&nodes, &applicants, (bit as u64, &tap))?;
        BatchShare::combine([&alice.share, &bob.share], 2)
    };
    run(usize::MAX, 0).unwrap();
    let (messages, mut caught) = (sent.get(), 0);
    for trial in 0..40 * messages {
        match run(trial % messages, random.random_range(0..1 << 20)) {
            Ok(scores) => {
                let error = scores[0].unwrap() - world.expected(4, applicants[0].1);
                assert!(error.abs() < 1e-11 && scores[1].is_none());
            }
            Err(error) => caught += usize::from(is_caught::<()>(Err(error))),
        }
    }
    assert!(caught > 20 * messages, "{caught} of {}", 40 * messages);
}
