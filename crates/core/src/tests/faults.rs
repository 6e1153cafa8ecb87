//! Random faults: single flipped bits, anywhere between the CS and the client.

use std::cell::Cell;
use std::rc::Rc;

use super::*;
use crate::run::share::SuiteShare;

#[derive(Clone, Copy, Debug)]
enum Site {
    Bundle,
    Message,
    Output,
    FinalShare,
}

/// Runs `case` with one bit flipped at a random place of the given kind.
fn run_with_fault(
    case: &Case,
    seed: u64,
    site: Site,
    clean: &[Message],
    outputs: u64,
) -> Result<String> {
    let mut random = random(seed);
    let is_target = |from: Role| match site {
        Site::Bundle => from == Role::Cs,
        Site::Message => from != Role::Cs,
        Site::Output | Site::FinalShare => false,
    };
    let random_bit: bool = random.random();
    // Half the faults pick a message and half a byte, so neither small nor large ones are missed.
    let weight = |message: &Bytes| if random_bit { 1 } else { message.len() };
    let total: usize = clean.iter().filter(|m| is_target(m.0)).map(|m| weight(&m.2)).sum();
    let (ahead, place) =
        (Cell::new(Some(random.random_range(0..total.max(1)))), random.random::<u64>());
    let tap = |from: Role, _, message: Bytes| {
        let Some(before) = ahead.get().filter(|_| is_target(from)) else { return message };
        ahead.set(before.checked_sub(weight(&message)));
        let mut bytes = message.to_vec();
        if ahead.get().is_none() {
            bytes[(place >> 3) as usize % message.len()] ^= 1 << (place % 8);
        }
        bytes.into()
    };
    let mut ahead = matches!(site, Site::Output).then(|| random.random_range(0..outputs.max(1)));
    let damage = move |_, at: Place, values: &mut [Fp]| {
        if at == Place::Output {
            if ahead == Some(0) {
                flip(&mut values[(place >> 7) as usize % values.len()], place);
            }
            ahead = ahead.and_then(|ahead| ahead.checked_sub(1));
        }
    };
    let outcome = hooks::visiting(damage, || case.shares(seed, &tap));
    let (mut shares, _) = outcome?;
    if let (Site::FinalShare, SuiteShare::Private(share)) =
        (site, &mut shares[random.random_range(0..2)].0)
    {
        let mut elements: Vec<&mut Fp> = Vec::new();
        for column in &mut share.released.columns {
            elements.extend(column.values.iter_mut().chain([&mut column.tag]));
        }
        let index = (place >> 7) as usize % (elements.len() + 1);
        match elements.get_mut(index) {
            Some(element) => flip(element, place),
            None => share.released.challenge_key[place as usize % 16] ^= 1 << (place / 16 % 8),
        }
    }
    case.results(&shares)
}

fn flip(element: &mut Fp, place: u64) {
    *element = (element.value() ^ 1 << (place % 127)).into();
}

/// Each run is rejected or gives the clean run's result to the last bit. A stall would be
/// reported as a channel error.
fn campaign(runs: u64) {
    let cases = small_cases();
    let (mut rejected, mut harmless) = ([0; 4], [0; 4]);
    for seed in 0..runs {
        let case = &cases[(seed / 4) as usize % cases.len()];
        let site = [Site::Bundle, Site::Message, Site::Output, Site::FinalShare][seed as usize % 4];
        let outputs = Rc::new(Cell::new(0));
        let counter = Rc::clone(&outputs);
        let count =
            move |_, at, _: &mut [Fp]| counter.set(counter.get() + u64::from(at == Place::Output));
        let clean = hooks::visiting(count, || case.record(seed));
        match run_with_fault(case, seed, site, &clean, outputs.get()) {
            Err(Error::Verification(_)) => rejected[site as usize] += 1,
            Err(other) => panic!("seed {seed}, {site:?}: {other}"),
            Ok(result) => {
                assert_eq!(
                    result,
                    case.results(&case.run(seed).unwrap().shares).unwrap(),
                    "seed {seed}, {site:?}"
                );
                harmless[site as usize] += 1;
            }
        }
    }
    println!(
        "bundles, messages, outputs, final shares: rejected {rejected:?}, harmless {harmless:?}"
    );
    assert!(rejected.iter().all(|&count| count > runs / 16), "faults are not being injected");
}

#[test]
fn no_single_fault_gives_a_wrong_result() {
    campaign(960);
}

#[test]
#[ignore = "the full campaign"]
fn ten_thousand_faults() {
    campaign(10_000);
}
