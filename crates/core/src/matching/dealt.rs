//! Private set intersection from a dealt VOLE, after Rindal and Schoppmann. It resists a cheater.
//!
//! In GF(2^128), the CS gives Alice A and C, and Bob Δ and B, with C = A·Δ + B. Alice encodes
//! x ↦ H(x) for her IDs in a table P and sends A + P. Bob then has K = C + P·Δ, and for each of his
//! IDs y works out decode(K, y) + H(y)·Δ. That is decode(C, y) if Alice encoded y, and unguessable
//! for her if not. He sends half of its hash, and she proves each match with the other half.

use polyval::hazmat::FieldElement;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::band::{self, Band, table_length};
use super::intersection::Intersection;
use crate::error::{Error, Result, require};
use crate::net::bundles::{Inbox, Outbox};
use crate::net::channel::Channel;
use crate::net::peer::{PeerLink, yield_now};
use crate::net::seat::PartyLinks;
use crate::net::traffic::Traffic;
use crate::random::{Seed, Stream};
use crate::role::Party;

const MOST_IDS: usize = 20_000_000;
const WORDS_PER_MESSAGE: usize = 1 << 15;
/// Less than this is not worth waking another thread for.
const IDS_PER_TASK: usize = 4096;

type Words = Zeroizing<Vec<u128>>;

/// An ID, hashed.
struct Entry {
    band: Band,
    value: u128,
    row: u32,
}

/// What both owners get for an ID that they share. The first half finds it, and the second proves it.
struct Token {
    tag: u128,
    proof: u128,
    row: u32,
}

/// The CS's part of one run of [`match_ids`]. It receives nothing.
pub struct MatchingDealer<'a> {
    outbox: Outbox<'a>,
    /// What it shares with Alice, and with Bob.
    streams: [Stream; 2],
}

impl<'a> MatchingDealer<'a> {
    /// Sends each owner one message, with all that it takes to begin. That does not depend on the
    /// IDs' numbers, so it can go before the owners have asked.
    pub async fn start(parties: [&'a dyn Channel; 2]) -> Result<Self> {
        MatchingDealer::seeded(parties, &Seed::from_os()?).await
    }

    pub(crate) async fn seeded(parties: [&'a dyn Channel; 2], seed: &Seed) -> Result<Self> {
        let mut outbox = Outbox::new(parties);
        let streams = Party::BOTH.map(|party| {
            let own = seed.derive(&format!("{party}'s seed"));
            outbox.push(party, &own.0);
            outbox.push(party, &seed.derive("hash key").0);
            own.stream("correlation")
        });
        outbox.flush().await.map(|()| MatchingDealer { outbox, streams })
    }

    /// The rest, for Alice's and Bob's numbers of IDs. If Alice overstates hers, what she gets
    /// besides is hidden by entries of B that Bob never uses.
    pub async fn deal(self, counts: [usize; 2]) -> Result<Traffic> {
        check(counts)?;
        let MatchingDealer { mut outbox, streams: [mut a, mut b] } = self;
        let delta = draw(&mut b, 1)[0];
        for count in pieces(table_length(counts[0])) {
            let c =
                pairwise(&draw(&mut a, count), &draw(&mut b, count), |a, b| times(a, delta) ^ b);
            outbox.push(Party::Alice, bytemuck::cast_slice(&c));
            outbox.flush().await?;
        }
        Ok(outbox.traffic)
    }
}

/// Finds which of the distinct `ids` are among the other owner's `other_count` IDs, in three
/// flights, while the CS runs a [`MatchingDealer`]. Whatever the other does, a row is found only if the
/// other put that very ID in.
pub async fn match_ids(
    ids: &[impl AsRef<str> + Sync],
    other_count: usize,
    links: PartyLinks<'_>,
) -> Result<Intersection> {
    let counts = links.party.ordered(ids.len(), other_count);
    check(counts)?;
    let (peer, mut inbox) = (PeerLink::new(links.peer), Inbox::new(links.cs));
    let stream = Seed(inbox.take(Seed::BYTES).await?.as_chunks().0[0]).stream("correlation");
    let key = Seed(inbox.take(Seed::BYTES).await?.as_chunks().0[0]);
    let entries = hash_ids(ids, &key.derive("entries"), table_length(counts[0]));
    let key = key.derive("tokens");
    let rows = match links.party {
        Party::Alice => ask(&entries, counts, (&peer, &mut inbox), (stream, &key)).await?,
        Party::Bob => answer(&entries, counts, &peer, (stream, &key)).await?,
    };
    if !inbox.is_used_up() {
        return Err(Error::Verification("the CS sent more than the job needs"));
    }
    Ok(Intersection::in_byte_order(ids, rows, peer.traffic()))
}

/// Alice's part.
async fn ask(
    entries: &[Entry],
    counts: [usize; 2],
    (peer, inbox): (&PeerLink<'_>, &mut Inbox<'_>),
    (mut stream, key): (Stream, &Seed),
) -> Result<Vec<usize>> {
    let length = table_length(counts[0]);
    let table = band::encode(entries.iter().map(|entry| (entry.band, entry.value)), length);
    let unlucky =
        || Error::Refused("by rare chance the IDs cannot be encoded: run the job again".into());
    let mut table = Words::new(table.ok_or_else(unlucky)?);
    let flight = peer.next_flight();
    // C takes the table's place as that is sent.
    for piece in table.chunks_mut(WORDS_PER_MESSAGE) {
        let masked = pairwise(piece, &draw(&mut stream, piece.len()), |cell, a| cell ^ a);
        peer.send(flight, bytemuck::cast_slice(&masked).to_vec()).await?;
        piece.copy_from_slice(&words_of(&inbox.take(16 * piece.len()).await?));
        yield_now().await;
    }
    let tokens = tokens(entries, key, |entry| entry.band.decode(&table));

    let (mut rows, mut proofs) = (Vec::new(), Proofs::new(counts[1]));
    let (mut own, mut place, mut last) = (tokens.iter().peekable(), 0, None);
    for count in pieces(counts[1]) {
        for &tag in words_of(&peer.recv(16 * count).await?).iter() {
            if last.replace(tag).is_some_and(|last| last >= tag) {
                return Err(Error::Verification(
                    "the tags of the other owner's IDs are out of order",
                ));
            }
            while own.next_if(|token| token.tag < tag).is_some() {}
            if let Some(token) = own.next_if(|token| token.tag == tag) {
                proofs.add(place, token);
                rows.push(token.row as usize);
            }
            place += 1;
        }
    }
    peer.send(peer.next_flight(), proofs.message()).await?;
    Ok(rows)
}

/// Bob's part.
async fn answer(
    entries: &[Entry],
    counts: [usize; 2],
    peer: &PeerLink<'_>,
    (mut stream, key): (Stream, &Seed),
) -> Result<Vec<usize>> {
    let (delta, length) = (draw(&mut stream, 1)[0], table_length(counts[0]));
    let mut table = Words::new(Vec::with_capacity(length));
    for count in pieces(length) {
        let masked = words_of(&peer.recv(16 * count).await?);
        table.extend(
            pairwise(&masked, &draw(&mut stream, count), |m, b| times(m, delta) ^ b).iter(),
        );
    }
    let tokens =
        tokens(entries, key, |entry| entry.band.decode(&table) ^ times(entry.value, delta));
    let flight = peer.next_flight();
    for piece in tokens.chunks(WORDS_PER_MESSAGE) {
        peer.send(flight, piece.iter().flat_map(|token| token.tag.to_le_bytes()).collect()).await?;
    }

    let (mut rows, mut proofs) = (Vec::new(), Proofs::new(tokens.len()));
    let claimed = peer.recv(proofs.places.len() + blake3::OUT_LEN).await?;
    for (place, token) in tokens.iter().enumerate() {
        if claimed[place / 8] >> (place % 8) & 1 == 1 {
            proofs.add(place, token);
            rows.push(token.row as usize);
        }
    }
    if blake3::hash(&proofs.message()) != blake3::hash(&claimed) {
        return Err(Error::Verification("the other owner claims an ID that it does not have"));
    }
    Ok(rows)
}

/// Which of Bob's tags matched, and one hash of all their proofs.
struct Proofs {
    places: Vec<u8>,
    proofs: Words,
}

impl Proofs {
    fn new(tags: usize) -> Proofs {
        Proofs { places: vec![0; tags.div_ceil(8)], proofs: Words::default() }
    }

    fn add(&mut self, place: usize, token: &Token) {
        self.places[place / 8] |= 1 << (place % 8);
        self.proofs.push(token.proof);
    }

    fn message(&self) -> Vec<u8> {
        [&self.places[..], blake3::hash(bytemuck::cast_slice(&self.proofs)).as_bytes()].concat()
    }
}

/// In the order of their bands, so that a table is read from front to back.
fn hash_ids(ids: &[impl AsRef<str> + Sync], key: &Seed, length: usize) -> Vec<Entry> {
    let entry = |(row, id): (usize, &str)| {
        let mut words = [[0; 16]; 3];
        let mut hash = blake3::Hasher::new_keyed(&key.0);
        hash.update(id.as_bytes()).finalize_xof().fill(words.as_flattened_mut());
        let [place, bits, value] = words.map(u128::from_le_bytes);
        Entry { band: Band::new(place as u64, bits, length), value, row: row as u32 }
    };
    let ids = ids.par_iter().with_min_len(IDS_PER_TASK).map(AsRef::as_ref);
    let mut entries: Vec<Entry> = ids.enumerate().map(entry).collect();
    entries.par_sort_unstable_by_key(|entry| entry.band.start);
    entries
}

/// In the order of their tags, which says nothing about the IDs.
fn tokens(entries: &[Entry], key: &Seed, secret_of: impl Fn(&Entry) -> u128 + Sync) -> Vec<Token> {
    let token = |entry: &Entry| {
        let hash =
            blake3::keyed_hash(&key.0, bytemuck::cast_slice(&[secret_of(entry), entry.value]));
        let [tag, proof] =
            [0, 1].map(|half| u128::from_le_bytes(hash.as_bytes().as_chunks().0[half]));
        Token { tag, proof, row: entry.row }
    };
    let mut tokens: Vec<Token> = entries.par_iter().with_min_len(IDS_PER_TASK).map(token).collect();
    tokens.par_sort_unstable_by_key(|token| token.tag);
    tokens
}

fn check(counts: [usize; 2]) -> Result<()> {
    require(counts.iter().all(|&count| count <= MOST_IDS), || {
        format!("matching takes up to {MOST_IDS} IDs a side")
    })
}

/// The lengths of the messages that `words` go in.
fn pieces(words: usize) -> impl Iterator<Item = usize> {
    (0..words).step_by(WORDS_PER_MESSAGE).map(move |start| WORDS_PER_MESSAGE.min(words - start))
}

fn draw(stream: &mut Stream, count: usize) -> Words {
    words_of(Zeroizing::new(stream.words(count)).as_flattened())
}

fn words_of(bytes: &[u8]) -> Words {
    Words::new(bytes.as_chunks().0.iter().map(|&word| u128::from_le_bytes(word)).collect())
}

fn pairwise(left: &[u128], right: &[u128], f: impl Fn(u128, u128) -> u128) -> Words {
    Words::new(left.iter().zip(right).map(|(&left, &right)| f(left, right)).collect())
}

fn times(left: u128, right: u128) -> u128 {
    (FieldElement::from(left) * FieldElement::from(right)).into()
}
