//! An active cheater, who hears the other owner's message before it sends its own.

use std::cell::Cell;
use std::rc::Rc;

use futures::FutureExt;
use futures::future::LocalBoxFuture;

use super::intersection::{dealt, numbered};
use super::*;
use crate::net::seat::Net;
use crate::private::arithmetic::field::{from_bytes, pairwise, to_bytes};
use crate::run::nodes::{run_cs, run_owner};
use crate::run::simulation::{MemoryChannel, run_to_end};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Trick {
    /// One element grows by a power of two from 2^86 up.
    Huge,
    /// One element grows by what another shrinks.
    Cancelling,
    /// All elements grow alike, and so do the residuals that follow.
    WithItsTag,
    /// One opened value becomes zero, which takes the other's message.
    Steered,
    /// The other's message comes back.
    Echo,
    /// A message of this job, or of an earlier one, comes again.
    EarlierStep,
    EarlierJob,
}

const TRICKS: [Trick; 7] = {
    use Trick::*;
    [Huge, Cancelling, WithItsTag, Steered, Echo, EarlierStep, EarlierJob]
};

/// The cheater's end of the owners' link. Its own program is honest, and the tricks are played here.
struct Rushing<'a> {
    link: &'a dyn Channel,
    trick: Trick,
    /// Which of its messages, and its random choices.
    target: usize,
    choices: [u64; 3],
    /// Whether its program is shown the same opened values as the other owner.
    keeps_in_step: bool,
    earlier_job: &'a [Bytes],
    sent: Rc<RefCell<Vec<Bytes>>>,
    /// The other's message, heard early.
    heard: futures::lock::Mutex<Option<Bytes>>,
    /// What it added to each element.
    errors: RefCell<Vec<Fp>>,
}

impl Rushing<'_> {
    fn forge(&self, own: &Bytes, others: Option<&Bytes>) -> Bytes {
        let [first, second, size] = self.choices;
        let like_own = |message: &&Bytes| message.len() == own.len();
        let (mut elements, stamp) = (from_bytes(&own[..own.len() - 4]), &own[own.len() - 4..]);
        let count = elements.len().max(1);
        let (first, second) = (first as usize % count, second as usize % count);
        let replayed = match self.trick {
            Trick::Echo => others.filter(like_own).cloned(),
            Trick::EarlierStep => self.sent.borrow().iter().rfind(like_own).cloned(),
            Trick::EarlierJob => self.earlier_job.get(self.target).filter(like_own).cloned(),
            _ => None,
        };
        if let Some(replayed) = replayed {
            return [&replayed[..own.len() - 4], stamp].concat().into();
        }
        if elements.is_empty() {
            return [&[own[0] ^ 1], &own[1..]].concat().into();
        }
        match (self.trick, others.filter(like_own)) {
            (Trick::Cancelling, _) if first != second => {
                elements[first] += error_of(size);
                elements[second] -= error_of(size);
            }
            (Trick::WithItsTag, _) => elements.iter_mut().for_each(|own| *own += error_of(size)),
            (Trick::Steered, Some(others)) => elements[first] = -from_bytes(others)[first],
            _ => elements[first] += Fp::from(1 << (86 + size % 41)),
        }
        [to_bytes(&elements), &own[16 * elements.len()..]].concat().into()
    }
}

fn error_of(size: u64) -> Fp {
    Fp::from(1 << (size % 127))
}

type Sent<T> = std::result::Result<T, ChannelError>;

impl Channel for Rushing<'_> {
    fn send(&self, mut message: Bytes) -> LocalBoxFuture<'_, Sent<()>> {
        async move {
            if self.sent.borrow().len() == self.target {
                let mut heard = self.heard.lock().await;
                // The other owner has sent by now, unless it has nothing to send in this flight.
                for _ in 0..64 {
                    crate::net::peer::yield_now().await;
                }
                *heard = self.link.recv(usize::MAX).now_or_never().transpose()?;
                let forged = self.forge(&message, heard.as_ref());
                let elements = |message: &Bytes| from_bytes(&message[..message.len() - 4]);
                let errors =
                    pairwise(&elements(&forged), &elements(&message), |new, old| new - old);
                if let Some(others) =
                    heard.as_mut().filter(|m| self.keeps_in_step && m.len() == forged.len())
                {
                    let shifted = pairwise(&elements(others), &errors, |own, error| own + error);
                    *others = [to_bytes(&shifted), &others[16 * shifted.len()..]].concat().into();
                }
                self.errors.replace(errors);
                message = forged;
            }
            self.sent.borrow_mut().push(message.clone());
            self.link.send(message).await
        }
        .boxed_local()
    }

    fn recv(&self, limit: usize) -> LocalBoxFuture<'_, Sent<Bytes>> {
        async move {
            let heard = self.heard.lock().await.take();
            if let Some(heard) = heard { Ok(heard) } else { self.link.recv(limit).await }
        }
        .boxed_local()
    }
}

/// Runs `case` with one trick. Returns the result, the cheater, and what it added to its message.
fn run_with_trick(
    case: &Case,
    seed: u64,
    trick: Trick,
    clean: &[Message],
) -> (Result<String>, Party, Vec<Fp>) {
    let mut random = random(seed);
    let cheater = Party::BOTH[random.random_range(0..2)];
    let earlier_job = between(clean, Role::Party(cheater), cheater.other());
    let tap: Tap<'_> = &|_, _, message| message;
    let [alices, bobs] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let [[to_alice, alices_cs], [to_bob, bobs_cs]] =
        [Role::ALICE, Role::BOB].map(|owner| MemoryChannel::pair([Role::Cs, owner], tap));
    let rushing = Rushing {
        link: [&alices, &bobs][cheater.index()],
        trick,
        target: random.random_range(0..earlier_job.len()),
        choices: random.random(),
        keeps_in_step: random.random(),
        earlier_job: &earlier_job,
        sent: Rc::default(),
        heard: None.into(),
        errors: RefCell::default(),
    };
    let [alices, bobs]: [&dyn Channel; 2] = match cheater {
        Party::Alice => [&rushing, &bobs],
        Party::Bob => [&alices, &rushing],
    };

    // A node that fails hangs up, so the first failure of an honest node ends the run.
    let ([mut alices_input, mut bobs_input], seed) = ((case.inputs)(), Seed::from_public(seed));
    let owner = |party: Party, input, peer, cs| {
        let net = Net::for_party(PartyLinks { party, peer, cs }, &());
        run_owner(&case.job, input, net, seed.derive(&party.to_string()))
    };
    let nodes = futures::future::try_join3(
        run_cs(&case.job, Net::for_cs([&to_alice, &to_bob], &()), seed.derive("CS")),
        owner(Party::Alice, &mut alices_input, alices, &alices_cs),
        owner(Party::Bob, &mut bobs_input, bobs, &bobs_cs),
    );
    let (sent, target) = (Rc::clone(&rushing.sent), rushing.target);
    let error = error_of(rushing.choices[2]);
    let forge_tag = move |role, place, values: &mut [Fp]| {
        let is_due = trick == Trick::WithItsTag && sent.borrow().len() == target + 1;
        if is_due && (role, place) == (Role::Party(cheater), Place::Residuals) {
            values.iter_mut().for_each(|residual| *residual += error);
        }
    };
    let outcome =
        hooks::cheating(Role::Party(cheater), || hooks::visiting(forge_tag, || run_to_end(nodes)));
    let result = outcome.and_then(|(_, alices, bobs)| case.results(&[alices.0, bobs.0]));
    (result, cheater, rushing.errors.take())
}

/// What the job gives if `cheater` honestly puts in `errors` more as its `nth` input.
fn with_other_input(
    case: &Case,
    seed: u64,
    (cheater, nth): (Party, usize),
    errors: Vec<Fp>,
) -> Result<String> {
    let mut inputs = 0;
    let shift = move |role, place, values: &mut [Fp]| {
        if (role, place) == (Role::Party(cheater), Place::Input) {
            values
                .iter_mut()
                .zip(&errors)
                .filter(|_| inputs == nth)
                .for_each(|(own, &error)| *own += error);
            inputs += 1;
        }
    };
    case.results(&hooks::visiting(shift, || case.shares(seed, &|_, _, message| message))?.0)
}

/// A cheater's tags and proofs, changed at random. The honest owner may lose matches, as it would
/// to a cheater with fewer IDs, but must never gain one.
fn match_with_trick(seed: u64) -> bool {
    let (ids, mut random) = ([numbered(0..9), numbered(5..12)], random(seed));
    let (cheater, ahead, place) =
        (random.random_range(0..3), Cell::new(0), random.random::<u64>() as usize);
    let tap = |from, _, message: Bytes| {
        let mut bytes = message.to_vec();
        if from != Role::Cs && ahead.replace(ahead.get() + 1) == cheater {
            let length = bytes.len() - 4;
            match seed % 3 {
                0 => bytes[place % length] ^= 1 << (place / length % 8),
                1 => bytes[..length].rotate_left(16),
                _ => bytes[..place % length].fill(0xff),
            }
        }
        bytes.into()
    };
    match dealt(&ids, seed, &tap) {
        Ok((found, _)) => {
            assert!(
                found.iter().flatten().all(|id| ids.iter().all(|own| own.contains(id))),
                "seed {seed}"
            );
            false
        }
        Err(Error::Verification(_)) => true,
        Err(other) => panic!("seed {seed}: {other}"),
    }
}

/// Each run must be caught, or end just as the honest job does, on the cheater's input or on the
/// one that its forged message stands for. A stall would be reported as a channel error.
fn campaign(runs: u64) {
    let cases = small_cases();
    let earlier_jobs = Vec::from_iter(cases.iter().map(|case| case.record(u64::MAX)));
    let (mut caught, mut harmless, mut explained) = (0, 0, 0);
    for seed in 0..runs {
        let kind = seed as usize % (cases.len() + 1);
        let Some(case) = cases.get(kind) else {
            *(if match_with_trick(seed) { &mut caught } else { &mut harmless }) += 1;
            continue;
        };
        let trick = TRICKS[seed as usize / (cases.len() + 1) % TRICKS.len()];
        let (outcome, cheater, errors) = run_with_trick(case, seed, trick, &earlier_jobs[kind]);
        let is_as = |other: Result<String>| format!("{other:?}") == format!("{outcome:?}");
        match &outcome {
            Err(Error::Verification(_)) => caught += 1,
            Err(Error::Channel(stall)) => panic!("seed {seed}, {trick:?}: {stall}"),
            _ if is_as(with_other_input(case, seed, (cheater, 0), Vec::new())) => harmless += 1,
            _ if (0..2)
                .any(|nth| is_as(with_other_input(case, seed, (cheater, nth), errors.clone()))) =>
            {
                explained += 1
            }
            _ => panic!("seed {seed}, {trick:?}, {:?}: {outcome:?}", case.job.task),
        }
    }
    println!("of {runs} runs: {caught} caught, {harmless} harmless, {explained} another input");
    assert!(caught > runs * 3 / 4, "tricks are not being played");
}

#[test]
fn no_cheat_gives_a_wrong_result() {
    campaign(2000);
}

#[test]
#[ignore = "the full campaign"]
fn a_hundred_thousand_cheats() {
    campaign(100_000);
}
