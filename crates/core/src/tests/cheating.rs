//! Each known way for an owner to cheat: it works with its defence taken away, and not with it.

use std::rc::Rc;

use super::*;
use crate::private::arithmetic::field::from_bytes;
use crate::private::jobs::plan::Plan;
use crate::private::sharing::transcript::Transcript;
use crate::run::share::SuiteShare;
use crate::run::simulation::run_with_retries;
use crate::scale::Scale;

#[track_caller]
pub(super) fn assert_caught<T>(outcome: Result<T>) {
    assert!(matches!(outcome, Err(Error::Verification(_))), "{:?}", outcome.err());
}

/// Runs `case` while `cheater` lets `deviate` change its values, which is told the place and how
/// often it has been there. The cheater goes on when its own checks fail.
pub(super) fn deviating(
    case: &Case,
    cheater: Role,
    mut deviate: impl FnMut(Place, usize, &mut [Fp]) + 'static,
) -> (Result<Simulation>, Vec<Message>) {
    let mut visits = [0; 8];
    let visitor = move |role, place: Place, values: &mut [Fp]| {
        if role == cheater {
            deviate(place, visits[place as usize], values);
            visits[place as usize] += 1;
        }
    };
    hooks::cheating(cheater, || hooks::visiting(visitor, || case.overhear(1)))
}

/// Alice's 1×1 matrix times Bob's `secret`, of which she knows only that it is from 128 to 255.
fn product_with(secret: u8) -> Case {
    Case::on_vectors(Suite::Private, Operator::S2pm, &[1.0], &[secret.into()])
}

/// What 1 added to the checksum κᵀX makes of the product's tag: Bob's number, with no κ in it.
fn tag_error(guess: u8) -> Fp {
    Fp::encode(guess.into(), Scale(52 - 8))
}

/// Alice shifts the checksum, and takes her guess at the damage out of her tag. A job that passes
/// tells her Bob's number, and nobody notices.
#[test]
fn a_cheat_on_a_checksum_cannot_test_guesses() {
    let attack = |guess: u8| {
        let deviate = move |place, nth, values: &mut [Fp]| match (place, nth) {
            (Place::Opening, 0) => values[0] += Fp::ONE,
            (Place::Output, 0) => values[1] -= tag_error(guess),
            _ => {}
        };
        deviating(&product_with(201), Role::ALICE, deviate).0
    };
    let passing = || Vec::from_iter((195..205).filter(|&guess| attack(guess).is_ok()));
    assert_eq!(hooks::without(&[Removed::CrossCheck], passing), [201]);
    (195..205).for_each(|guess| assert_caught(attack(guess)));
}

/// The same shift in a training makes the second residual of a step an error term, which holds a
/// label. Alice waits for Bob's side of the comparison, and tries every value against it. So that
/// there is something to find, the checksums go unchecked in both runs.
#[test]
fn a_cheat_who_waits_for_the_comparison_cannot_search_it() {
    let found = |label: f64| {
        let table = Table { x: column(&[1.0]), y: vec![label] };
        let case = table.training(Suite::Private, table.partitions()[0], schedule(1, 1, 1.0));
        let residuals = Rc::new(RefCell::new(Vec::<Vec<Fp>>::new()));
        let noted = Rc::clone(&residuals);
        let deviate = move |place, nth, values: &mut [Fp]| match (place, nth) {
            (Place::Opening, 0) => values[2] += Fp::ONE,
            (Place::Residuals, _) => noted.borrow_mut().push(values.to_vec()),
            _ => {}
        };
        let messages = deviating(&case, Role::ALICE, deviate).1;
        let bobs = between(&messages, Role::BOB, Party::Alice);
        let question = from_bytes(&bobs.iter().rfind(|message| message.len() == 69).unwrap()[..32]);
        let residuals = residuals.take();
        let matches = |error: Fp| {
            let (last, earlier) = residuals.split_last().unwrap();
            let mut transcript = Transcript::default();
            transcript.note(&[Fp::ZERO, Fp::ONE]);
            earlier.iter().for_each(|values| transcript.note(values));
            transcript.note(&[last[0] + error]);
            transcript.digest() == question
        };
        // The error is ½ − label at some scale, give or take rounding.
        let near = |guess: f64| {
            let errors = (30..60).flat_map(|scale| (-40..=40).map(move |ulps| (scale, ulps)));
            errors
                .map(|(scale, ulps)| Fp::encode(0.5 - guess, Scale(scale)) + Fp::from_signed(ulps))
                .any(matches)
        };
        [0.0, 1.0].into_iter().find(|&guess| near(guess))
    };
    let labels = || [found(0.0), found(1.0)];
    let with_digests = hooks::without(&[Removed::CrossCheck, Removed::EqualityTest], labels);
    assert_eq!(with_digests, [Some(0.0), Some(1.0)]);
    assert_eq!(hooks::without(&[Removed::CrossCheck], labels), [None, None]);
}

/// Bob has the labels, all 0, and Alice adds 1 to each.
#[test]
fn a_cheat_cannot_shift_the_others_labels() {
    let table = Table { y: vec![0.0; 6], ..Table::noisy(6, 2, 1) };
    let (partition, schedule) = (table.partitions()[0], schedule(2, 3, 0.5));
    let attack = || {
        let deviate = |place, _, values: &mut [Fp]| {
            if place == Place::Input {
                values.fill(Fp::ONE);
            }
        };
        deviating(&table.training(Suite::Private, partition, schedule), Role::ALICE, deviate).0
    };
    let forged = Table { y: vec![1.0; 6], ..table.clone() }.plaintext_weights(&schedule);
    let result = hooks::without(&[Removed::ProofOfZeros], attack).unwrap().result;
    assert!(distance(&result, &forged) < 1e-9);
    assert_caught(attack());
}

/// Bob publishes weights where none were agreed. Alice has none, and her rows would count as zero.
#[test]
fn a_cheat_cannot_weigh_the_others_rows_away() {
    let table = Table::noisy(30, 2, 2);
    let partition = table.partitions()[1];
    let (honest, weighted) =
        (table.fitting(partition, 0.0, None), table.fitting(partition, 0.0, Some(vec![1.0; 30])));
    let ([alices, _], [_, bobs]) = ((honest.inputs)(), (weighted.inputs)());
    assert!(refusal(simulate(&weighted.job, [alices, bobs])).contains("Alice's input"));
}

/// Whatever Alice puts in is her own factor: she has no message in which to move Bob's.
#[test]
fn a_cheat_cannot_shift_the_others_operand() {
    let case = Case::on_vectors(Suite::Private, Operator::S2php, &[1.0, 1.0], &[3.0, 0.0]);
    let deviate = |place, _, values: &mut [Fp]| {
        if place == Place::Input {
            values.iter_mut().for_each(|value| *value += Fp::encode(1.0, Scale(62)));
        }
    };
    let result = deviating(&case, Role::ALICE, deviate).0.unwrap().result;
    assert_eq!(Vec::from_iter(result), [6.0, 0.0]);
}

#[test]
fn a_cheat_cannot_alter_its_stored_share() {
    let table = Table::noisy(6, 2, 1);
    let partition = table.partitions()[0];
    let training = table.training(Suite::Private, partition, schedule(2, 3, 0.5));
    let (trained, scale) =
        (training.run(1).unwrap(), training.job.weight_format().unwrap().scale());
    let predict = |alter: fn(&mut Input, Scale), is_sealed: bool| {
        let case = table.prediction(partition, &training.job, &trained.shares);
        let mut inputs = (case.inputs)();
        alter(&mut inputs[1], scale);
        inputs.iter_mut().filter(|_| !is_sealed).for_each(|input| input.seal = None);
        let (shares, _) = run_nodes(&case.job, &mut inputs, &Seed::from_public(2), &|_, _, m| m)?;
        combine_weights(&case.job, shares.map(Share::with_weights).each_ref())
    };
    let raise_intercept: fn(&mut Input, Scale) =
        |input, scale| input.coefficients[0] += 1 << scale.0;
    assert!(distance(&predict(|_, _| {}, true).unwrap(), &trained.result) < 1e-15);
    assert!(
        (predict(raise_intercept, false).unwrap()[0] - trained.result[(0, 0)] - 1.0).abs() < 1e-15
    );
    assert_caught(predict(raise_intercept, true));
    assert_caught(predict(|input, _| input.seal = None, true));
    assert_caught(predict(|input, _| input.seal.as_mut().unwrap()[0] ^= 1, true));
}

/// If the owners swap what they would give a client, whoever waits has both keys to κ.
#[test]
fn a_cheat_cannot_forge_a_measurement() {
    let measure = |task| Case {
        job: Job { suite: Suite::Private, task },
        inputs: Box::new(|| [0.25, 0.5].map(|cell| Input::operands(vec![column(&[cell])]))),
    };
    let (spread, rows, columns) = (Spread::Squares, 1, 1);
    let swapped = measure(Task::Measure { spread, rows, columns });
    let mut shares = swapped.run(1).unwrap().shares;
    let [SuiteShare::Private(alices), SuiteShare::Private(bobs)] =
        shares.each_mut().map(|own| &mut own.0)
    else {
        unreachable!()
    };
    let keys = [&alices, &bobs].map(|own| Some(own.released.challenge_key));
    use crate::private::sharing::challenge::{Axis, Challenge};
    let error = Fp::encode(1.0, Scale(98));
    bobs.released.columns[0].values[0] += error;
    bobs.released.columns[0].tag += Challenge::new(keys, Axis::Rows, 1).tag(&[error]);
    assert_eq!(combine(&swapped.job, shares.each_ref()).unwrap()[(0, 0)], 1.5625);

    let opened = measure(Task::MeasureForOwners { spread, rows, columns });
    assert_eq!(opened.run(1).unwrap().shares[0].measured(), Some(&[0.5625][..]));
    let deviate = move |place, _, values: &mut [Fp]| {
        if place == Place::Revealing {
            values[0] += error;
        }
    };
    assert_caught(deviating(&opened, Role::BOB, deviate).0);
}

/// Forged as "separated", a status would end the job with a wrong verdict and no release to check.
#[test]
fn a_cheat_cannot_forge_a_fits_status() {
    let table = Table::noisy(30, 2, 2);
    for forged in 1..=3 {
        let deviate = move |place, nth, values: &mut [Fp]| {
            if (place, nth) == (Place::Revealing, 0) {
                values[0] += Fp::from(forged);
            }
        };
        assert_caught(
            deviating(&table.fitting(table.partitions()[0], 0.0, None), Role::BOB, deviate).0,
        );
    }
}

/// In a training's first step, Alice adds a huge error to one weight as it is opened. That multiplies
/// Bob's cell into the top bits of the logit, which is opened long before any check. A mask that
/// covers only values within their bounds leaves those bits to be read.
#[test]
fn a_cheat_with_a_huge_error_reads_nothing_in_the_top_bits() {
    let right_guesses = || {
        let is_right = |&seed: &u64| {
            let table = Table { x: column(&[(seed % 2) as f64]), y: vec![0.0] };
            let partition = Partition::Vertical { rows: 1, columns: [0, 1] };
            let schedule = schedule(1, 1, 1.0);
            let case = table.training(Suite::Private, partition, schedule);
            let Task::Train { bounds, .. } = &case.job.task else { unreachable!() };
            let plan = Plan::for_training(&partition, &schedule, bounds).unwrap();
            let lost_bits = plan.stored.scale() - plan.coefficient_scale - plan.data_scale;
            let error = Fp::from(1 << (126 + lost_bits.0.min(0)));
            let mut openings = 0;
            let deviate = move |role, place, values: &mut [Fp]| {
                if (role, place) == (Role::ALICE, Place::Opening) {
                    openings += 1;
                    if openings == 2 {
                        values[1] += error;
                    }
                }
            };
            let messages = hooks::visiting(deviate, || case.overhear(seed).1);
            let logit = opened_in(&messages, 4);
            u64::from(logit.value() >> 125 != 0) == seed % 2
        };
        (0..200).filter(is_right).count()
    };
    assert_eq!(hooks::without(&[Removed::WidePads], right_guesses), 200);
    assert!((70..130).contains(&right_guesses()));
}

/// The first value of what the owners open in their `nth` messages.
fn opened_in(messages: &[Message], nth: usize) -> Fp {
    let sent = |party: Party| between(messages, Role::Party(party), party.other());
    Party::BOTH.into_iter().map(|party| from_bytes(&sent(party)[nth])[0]).sum()
}

/// With no pads, a negative value is opened as a number just under p: it has wrapped.
#[test]
fn a_mask_that_wraps_ends_the_attempt_and_the_next_is_right() {
    let table = Table::noisy(20, 2, 1);
    let schedule = schedule(2, 10, 0.5);
    let case = table.training(Suite::Private, table.partitions()[0], schedule);
    let expected = table.plaintext_weights(&schedule);
    let unguarded = hooks::without(&[Removed::Pads, Removed::Guard], || case.run(1));
    assert!(distance(&unguarded.unwrap().result, &expected) > 1.0, "no tag sees a wrap");

    let fit = table.fitting(table.partitions()[0], 0.1, None);
    for (case, removed) in
        [(&case, Removed::Pads), (&case, Removed::DataMask), (&fit, Removed::Pads)]
    {
        let (mut inputs, seed) = ((case.inputs)(), Seed::from_public(1));
        let first =
            hooks::without(&[removed], || run_nodes(&case.job, &mut inputs, &seed, &|_, _, m| m));
        assert!(matches!(first, Err(Error::MaskWrapped)), "{removed:?}");
        let (shares, _) = run_with_retries(&case.job, &mut inputs, &seed).unwrap();
        let result = combine(&case.job, shares.each_ref()).unwrap();
        assert!(distance(&result, &case.run(2).unwrap().result) < 1e-8);
    }
}

/// Steering an opening to the field's ends must not buy a cheater a second attempt.
#[test]
fn a_cheat_cannot_force_a_retry_by_steering_an_opening() {
    let table = Table::noisy(6, 2, 1);
    let case = table.training(Suite::Private, table.partitions()[0], schedule(1, 6, 0.5));
    let foreseen = opened_in(&case.record(1), 3);
    let deviate = move |place, nth, values: &mut [Fp]| {
        if (place, nth) == (Place::Opening, 1) {
            values[0] -= foreseen;
        }
    };
    let (outcome, messages) = deviating(&case, Role::ALICE, deviate);
    assert!(opened_in(&messages, 3) == Fp::ZERO);
    assert_caught(outcome);
}
