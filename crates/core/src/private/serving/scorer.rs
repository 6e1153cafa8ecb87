//! A node's part of a scoring session: opening it once, and then each batch of applicants.

use super::answer::{BatchShare, PROBABILITY_SCALE};
use super::directory::{Directory, Place, convey};
use super::job::{Plan, Serving};
use super::table::Table;
use crate::error::{Error, Result, require};
use crate::job::input::Input;
use crate::job::rows::Digest;
use crate::matching::pseudonyms::{Disguise, Pseudonym};
use crate::net::channel::Channel;
use crate::net::seat::{Net, PartyLinks};
use crate::private::arithmetic::field::Fp;
use crate::private::fixed::forms::Fixed;
use crate::private::jobs::plan::ROUNDED;
use crate::private::join::rows::Shape;
use crate::private::lookup::taylor;
use crate::private::sharing::challenge::Axis;
use crate::private::sharing::release::Join;
use crate::private::sharing::seal::stored_input;
use crate::private::sharing::session::Session;
use crate::private::sharing::values::{Opened, Shared};
use crate::random::Seed;
use crate::role::{Party, Role};
use crate::wiping::Wiped;

/// What Bob is told in place of a place, for an applicant whom he does not have.
const NO_PLACE: u32 = u32::MAX;

/// A node's links.
#[derive(Clone, Copy)]
pub enum Links<'a> {
    /// To Alice and Bob.
    Cs([&'a dyn Channel; 2]),
    /// To the other owner and the CS.
    Owner(PartyLinks<'a>),
}

/// What a node keeps from one batch to the next. Masks, keys for look-ups and κ are not among it:
/// the client gets κ with each result.
pub struct Scorer {
    job: Serving,
    plan: Plan,
    sigmoid: taylor::Table,
    coefficients: Fixed,
    /// For the pseudonyms. The CS does not have it.
    shared_key: Seed,
    directory: Directory,
    table: Table,
    /// At Bob, if he is shown the rows: the one at each place.
    order: Wiped<u32>,
}

/// What a batch leaves at an owner.
pub struct Scored {
    /// For the client.
    pub share: BatchShare,
    /// At Bob, under [`Serving::shows_rows`]: the rows of his file that were used.
    pub rows: Vec<usize>,
}

impl<'a> Links<'a> {
    fn net(self) -> Net<'a> {
        match self {
            Links::Cs(owners) => Net::for_cs(owners, &()),
            Links::Owner(links) => Net::for_party(links, &()),
        }
    }
}

impl Scorer {
    /// Checks the model's seal, and brings Bob's rows to Alice and his pseudonyms to the CS.
    ///
    /// An owner's input is [`Input::prediction`] with its seal. Bob's has his features, with no column
    /// of ones, and [`Input::with_rows`]. A row that cannot be scored has no key under a single rule,
    /// and is [left out](crate::OwnRows::with_left_out) under several. The CS's input is empty.
    pub async fn open(job: &Serving, input: Input, links: Links<'_>) -> Result<Scorer> {
        Scorer::open_from(job, input, links, &Seed::from_os()?).await
    }

    /// Scores `count` applicants. Alice's input is their features as [`Input::operands`], and their keys
    /// as [`Input::with_rows`]. The others' is empty.
    ///
    /// The CS gets nothing. Nor do the owners if a mask may have wrapped, and the batch can then be run again.
    pub async fn score(
        &self,
        count: usize,
        input: &Input,
        links: Links<'_>,
    ) -> Result<Option<Scored>> {
        self.score_from(count, input, links, &Seed::from_os()?).await
    }

    pub(crate) async fn open_from(
        job: &Serving,
        input: Input,
        links: Links<'_>,
        seed: &Seed,
    ) -> Result<Scorer> {
        let (plan, width, mut net) = (job.plan()?, job.join.partition().weights(), links.net());
        let role = net.role();
        require(
            role == Role::Cs || (input.coefficients.len() == width && input.seal.is_some()),
            || "an owner's share of the model does not fit the scoring session".into(),
        )?;
        let bobs_keys = keys_of(job, &input, role, (Party::Bob, job.rows()))?;
        let mut session = Session::start(&mut net, seed, (width, width)).await?;

        let own = stored_input(&input.coefficients, width, input.seal.as_ref());
        let stored = session.input(&own, [own.len(); 2]).await?;
        let stored = session.unseal(stored, input.seal.as_ref()).await?;
        let surplus = job.weights.scale() - plan.coefficient_scale;
        let coefficients = session.truncate(&stored.opened, ROUNDED, surplus).await?;
        let test = session.deal_equality_test().await?;
        let shared_key = session.verify(test).await?.coins().derive("pseudonyms");

        // Alice has the key, so a place in the pseudonyms' own order would tell her who is there.
        let mut order =
            Wiped(Vec::from_iter(0..bobs_keys.first().map_or(0, |own| own.len() as u32)));
        session.supply.own_stream.shuffle(&mut order);
        let mut directory = Directory::new(job.rows(), seed);
        for rule in 0..job.join.rules {
            let own = Wiped(pseudonyms((&shared_key, seed), bobs_keys, rule, &order));
            let conveyed = convey(session.supply.net, (Party::Bob, job.rows()), &own).await?;
            session.expect_zeros(vec![conveyed.residual]).await?;
            directory.add_rule(&conveyed.received)?;
        }
        if job.join.rules > 1 {
            let left_out = input.rows.as_ref().map_or(&[][..], |own| &own.left_out);
            let residual = directory.mark_unscorable(session.supply.net, left_out, &order).await?;
            session.expect_zeros(vec![residual]).await?;
        }
        let file = (input.matrix(0), &order[..]);
        let table = Table::send(&mut session, (job, plan.data_scale), file).await?;
        let test = session.deal_equality_test().await?;
        session.verify(test).await?;
        drop(session);
        net.finish().await?;
        Ok(Scorer {
            job: job.clone(),
            plan,
            sigmoid: taylor::Table::sigmoid_for_results(),
            coefficients: Fixed::column(coefficients, plan.coefficient_scale),
            shared_key,
            directory,
            table,
            order: if job.shows_rows { order } else { Wiped::default() },
        })
    }

    pub(crate) async fn score_from(
        &self,
        count: usize,
        input: &Input,
        links: Links<'_>,
        seed: &Seed,
    ) -> Result<Option<Scored>> {
        require((1..=Serving::LARGEST_BATCH).contains(&count), || {
            format!("a batch has 1 to {} applicants", Serving::LARGEST_BATCH)
        })?;
        let (job, mut net) = (&self.job, links.net());
        let (role, rules, width) = (net.role(), job.join.rules, job.join.width());
        let keys = keys_of(job, input, role, (Party::Alice, count))?;
        let applicants = Vec::from_iter(0..count as u32);
        let under = |rule| pseudonyms((&self.shared_key, seed), keys, rule, &applicants);
        let own = Wiped((0..rules).flat_map(under).collect());
        // Before the session, whose seeds then come back in the same trip as the places.
        let conveyed = convey(&mut net, (Party::Alice, count * rules), &own).await?;
        let mut session = Session::start(&mut net, seed, (count, width)).await?;
        session.expect_zeros(vec![conveyed.residual]).await?;

        let (places, rows) = self.tell_places(&mut session, count, &conveyed.received).await?;
        let cells = input.matrix(0).into_iter().map(|&cell| Fp::encode(cell, self.plan.data_scale));
        let own = Opened(cells.collect());
        let own = (&own.0[..], job.features(Party::Alice));
        let features = self.table.pick(&mut session, own, (&places, count)).await?;
        let probabilities = self.probabilities(&mut session, features, count).await?;

        // The CS knows these bits, and to the owners they are all mask.
        let mut is_match = vec![Fp::ZERO; count];
        if role == Role::Cs {
            is_match = places.iter().map(|own| -Fp::from(u128::from(own.is_match))).collect();
        }
        let is_match = session.share(Axis::Rows, &Opened(is_match));
        let columns = session.all_settled(&[is_match, probabilities]).await?;
        let released = match session.release(columns, Join::Sum).await {
            Err(Error::MaskWrapped) => None,
            released => Some(released?).filter(|_| role != Role::Cs),
        };
        net.finish().await?;
        Ok(released.map(|released| Scored { share: BatchShare(released), rows }))
    }

    /// Returns the places at the CS and at Alice, who is not told which match. Bob may get his rows.
    async fn tell_places(
        &self,
        session: &mut Session<'_, '_>,
        count: usize,
        alices_pseudonyms: &[u8],
    ) -> Result<(Vec<Place>, Vec<usize>)> {
        let mut places = self.directory.places(alices_pseudonyms);
        let mut tell = async |owner: Party, place_of: fn(&Place) -> u32| -> Result<Vec<u32>> {
            let bytes =
                || Vec::from_iter(places.iter().flat_map(|own| place_of(own).to_le_bytes()));
            let given = session.supply.give(owner, 4 * count, bytes).await?;
            let mut given =
                Vec::from_iter(given.as_chunks().0.iter().copied().map(u32::from_le_bytes));
            given.retain(|&place| owner == Party::Alice || place != NO_PLACE);
            match given.iter().all(|&place| (place as usize) < self.job.rows()) {
                true => Ok(given),
                false => Err(Error::Verification("a place lies outside Bob's file")),
            }
        };
        let alices = tell(Party::Alice, |own| own.place).await?;
        let bobs = match self.job.shows_rows {
            true => tell(Party::Bob, |own| if own.is_match { own.place } else { NO_PLACE }).await?,
            false => Vec::new(),
        };
        places.extend(alices.into_iter().map(|place| Place { place, is_match: false }));
        Ok((places, bobs.into_iter().map(|place| self.order[place as usize] as usize).collect()))
    }

    /// One flight, and one more if a term is a product across owners.
    async fn probabilities(
        &self,
        session: &mut Session<'_, '_>,
        features: Opened,
        count: usize,
    ) -> Result<Shared> {
        let Plan { data_scale, logits, product_bound, .. } = self.plan;
        let (width, ones) =
            (features.len() / count, Fixed::repeated(session.role, 1.0, count, data_scale));
        let cells = ones.cells.merge(&session.disguise(features).await?, |ones, features| {
            let rows = ones.iter().zip(features.chunks(width));
            rows.flat_map(|(one, row)| std::iter::once(one).chain(row)).copied().collect()
        });
        let shape = Shape {
            join: &self.job.join,
            data_scale,
            held: Vec::new(),
            batch_rows: count,
            product_bound,
        };
        let batch = Fixed { cells, columns: 1 + width, scale: data_scale };
        let terms = session.form_terms(&shape, batch).await?;
        let [sums] = session.open_all([session.times(&terms, &self.coefficients)]).await?;
        let gain = self.sigmoid.gain(1.0);
        debug_assert_eq!(gain.scale, PROBABILITY_SCALE);
        session.look_up(&sums.cells, logits, &self.sigmoid, gain).await
    }
}

/// The keys of the `holder`'s rows under each rule, if this node is the holder. A value outside its
/// bound could overflow unseen, so nothing is taken on trust.
fn keys_of<'i>(
    job: &Serving,
    input: &'i Input,
    role: Role,
    (holder, rows): (Party, usize),
) -> Result<&'i [Wiped<Digest>]> {
    if role != Role::Party(holder) {
        return Ok(&[]);
    }
    let (features, keys) = (input.matrix(0), input.rows.as_ref().map_or(&[][..], |own| &own.keys));
    let bound = [Serving::FARTHEST_APPLICANT, job.bobs_bounds.largest()][holder.index()];
    let fits = features.dim() == (rows, job.features(holder))
        && features.rows().into_iter().all(|row| row.dot(&row).sqrt() <= bound)
        && keys.len() == job.join.rules
        && keys.iter().all(|own| own.len() == rows);
    require(fits, || format!("{holder}'s input does not fit the session's shapes and bounds"))?;
    Ok(keys)
}

/// Of the given `rows` under one `rule`. A node with no `keys` has none.
fn pseudonyms(
    (shared_key, own_seed): (&Seed, &Seed),
    keys: &[Wiped<Digest>],
    rule: usize,
    rows: &[u32],
) -> Vec<Pseudonym> {
    let disguise = Disguise { shared_key: Seed(shared_key.0), own_key: own_seed.derive("no key") };
    keys.get(rule).map_or_else(Vec::new, |keys| disguise.pseudonyms(rule, keys, rows))
}
