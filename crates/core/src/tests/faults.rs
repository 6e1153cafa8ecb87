//! Fault injection, and the campaign that uses it. None of this is compiled outside tests.

use std::cell::Cell;

use super::*;
use crate::run::nodes::SuiteShare;

/// A mask that a privacy test takes away, to show that the test notices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Removed {
    Data,
    Disguise,
}

thread_local! {
    pub static REMOVED: Cell<Option<Removed>> = const { Cell::new(None) };
    /// Products and look-ups that the parties have finished.
    static OUTPUTS: Cell<u64> = const { Cell::new(0) };
    /// Which of them to damage, and where.
    static OUTPUT_FAULT: Cell<Option<(u64, u64)>> = const { Cell::new(None) };
}

pub fn is_removed(mask: Removed) -> bool {
    REMOVED.get() == Some(mask)
}

/// The element and bit to flip in this output of `length` elements, if any.
pub fn in_output(role: Role, length: usize) -> Option<(usize, u64)> {
    let number = (role != Role::Cs).then(|| OUTPUTS.replace(OUTPUTS.get() + 1))?;
    let (_, place) = OUTPUT_FAULT.get().filter(|&(target, _)| target == number)?;
    Some(((place >> 7) as usize % length, place % 127))
}

#[derive(Clone, Copy, Debug)]
enum Site {
    Bundle,
    Message,
    Output,
    FinalShare,
}

/// Every kind of job, small enough to run thousands of times.
fn cases() -> Vec<Case> {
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
    for operator in Operator::ALL {
        let shape = if operator.is_for_matrices() { (2, 2) } else { (2, 1) };
        let operands =
            [1, 2].map(|seed| vec![normal(shape, &mut random(seed)); operator.operand_count()]);
        cases.push(Case::operator(Suite::Private, operator, operands).unwrap());
    }
    cases
}

/// Runs `case` with one bit flipped at a random place of the given kind.
fn run_with_fault(
    case: &Case,
    seed: u64,
    site: Site,
    clean: &[Message],
    outputs: u64,
) -> Result<Array2<f64>> {
    let mut random = random(seed);
    let is_target = |from: Role| match site {
        Site::Bundle => from == Role::Cs,
        Site::Message => from != Role::Cs,
        Site::Output | Site::FinalShare => false,
    };
    // Half the faults pick a message and half a byte, so neither small nor large ones are missed.
    let weight = |message: &Bytes| if (seed / 48).is_multiple_of(2) { 1 } else { message.len() };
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
    OUTPUTS.set(0);
    OUTPUT_FAULT
        .set(matches!(site, Site::Output).then(|| (random.random_range(0..outputs), place)));
    let outcome = case.shares(seed, &tap);
    OUTPUT_FAULT.set(None);
    let (mut shares, _) = outcome?;
    if let (Site::FinalShare, SuiteShare::Private(share)) =
        (site, &mut shares[random.random_range(0..2)].0)
    {
        share.flip_bit(place);
    }
    combine(&case.job, shares.each_ref())
}

/// Each run is rejected or gives the clean run's result to the last bit. A stall would be
/// reported as a channel error.
fn campaign(runs: u64) {
    let cases = cases();
    let (mut rejected, mut harmless) = ([0; 4], [0; 4]);
    for seed in 0..runs {
        let case = &cases[(seed / 4) as usize % cases.len()];
        let site = [Site::Bundle, Site::Message, Site::Output, Site::FinalShare][seed as usize % 4];
        OUTPUTS.set(0);
        let clean = case.record(seed);
        match run_with_fault(case, seed, site, &clean, OUTPUTS.get()) {
            Err(Error::Verification(_)) => rejected[site as usize] += 1,
            Err(other) => panic!("seed {seed}, {site:?}: {other}"),
            Ok(result) => {
                assert_eq!(result, case.run(seed).unwrap().result, "seed {seed}, {site:?}");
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
