//! Private set intersection by Diffie–Hellman over ristretto255.
//!
//! Each party hashes its IDs to the curve, multiplies them by a fresh key and sends them in a
//! secret order. Each multiplies the other's points by its key too and sends them back, so both
//! hold every ID under both keys and can compare. That takes two flights.

use std::collections::HashSet;

use bytes::Bytes;
use curve25519_dalek::ristretto::CompressedRistretto;
use curve25519_dalek::{RistrettoPoint, Scalar};
use futures::future::try_join;
use rayon::prelude::*;
use zeroize::Zeroizing;

use super::intersection::Intersection;
use crate::error::{Error, Result};
use crate::net::channel::Channel;
use crate::net::peer::PeerLink;
use crate::random::Seed;

const POINT_BYTES: usize = 32;
/// IDs in one message. A cancelled job stops between messages.
const IDS_PER_MESSAGE: usize = 8192;
/// Points that are compressed together, sharing one field inversion.
const IDS_PER_TASK: usize = 128;

type Point = [u8; POINT_BYTES];

/// Finds which of the distinct `ids` are among the other party's `other_count` IDs, with no
/// CS. A party that cheats can make rows match that it does not have, which
/// [`match_ids`](crate::match_ids) prevents, at a small part of the cost.
pub async fn intersect(
    ids: &[String],
    other_count: usize,
    peer: &dyn Channel,
) -> Result<Intersection> {
    let peer = PeerLink::new(peer);
    let seed = Seed::from_os()?;
    let key = Zeroizing::new(Scalar::from_bytes_mod_order_wide(&widen(&seed.derive("key").0)));
    let mut order: Vec<usize> = (0..ids.len()).collect();
    seed.stream("order").shuffle(&mut order);

    let own_blinded = order
        .chunks(IDS_PER_MESSAGE)
        .map(|rows| blind(rows, &key, |&row| Some(hash_to_point(&ids[row]))));
    let other_blinded = swap(&peer, own_blinded, other_count).await?;

    let mut other_under_both = HashSet::<Point>::new();
    let answers = other_blinded.iter().map(|message| {
        let points: &[Point] = message.as_chunks().0;
        let answer = blind(points, &key, |&point| CompressedRistretto(point).decompress())?;
        other_under_both.extend(answer.as_chunks::<POINT_BYTES>().0);
        Ok(answer)
    });
    let own_under_both = swap(&peer, answers, ids.len()).await?;

    let own_points = own_under_both.iter().flat_map(|message| message.as_chunks().0);
    let shared =
        order.iter().zip(own_points).filter(|(_, point)| other_under_both.contains(*point));
    Ok(Intersection::in_byte_order(ids, shared.map(|(&row, _)| row).collect(), peer.traffic()))
}

/// One flight: sends `messages` as they are made, while receiving `expected` points.
async fn swap(
    peer: &PeerLink<'_>,
    messages: impl Iterator<Item = Result<Vec<u8>>>,
    expected: usize,
) -> Result<Vec<Bytes>> {
    let flight = peer.next_flight();
    let sending = async {
        for message in messages {
            peer.send(flight, message?).await?;
            crate::net::peer::yield_now().await;
        }
        Ok(())
    };
    let receiving = async {
        let mut received = Vec::new();
        for start in (0..expected).step_by(IDS_PER_MESSAGE) {
            received.push(peer.recv(IDS_PER_MESSAGE.min(expected - start) * POINT_BYTES).await?);
        }
        Ok(received)
    };
    Ok(try_join(sending, receiving).await?.1)
}

/// Encodes 2·key·point for each item, on all cores. The doubling makes encoding cheap, and it is
/// just part of the key.
fn blind<T: Sync>(
    items: &[T],
    key: &Scalar,
    point_of: impl Fn(&T) -> Option<RistrettoPoint> + Sync,
) -> Result<Vec<u8>> {
    let tasks = items.par_chunks(IDS_PER_TASK).map(|items| {
        let points = items.iter().map(|item| Some(point_of(item)? * key));
        Some(RistrettoPoint::double_and_compress_batch(&points.collect::<Option<Vec<_>>>()?))
    });
    let encoded: Vec<_> = tasks
        .collect::<Option<_>>()
        .ok_or(Error::Verification("a blinded ID is not a point of the curve"))?;
    Ok(encoded.iter().flatten().flat_map(CompressedRistretto::to_bytes).collect())
}

fn hash_to_point(id: &str) -> RistrettoPoint {
    RistrettoPoint::from_uniform_bytes(&widen(id.as_bytes()))
}

fn widen(bytes: &[u8]) -> [u8; 64] {
    let mut wide = [0; 64];
    blake3::Hasher::new_derive_key("EVA-S2PLoR set intersection 1")
        .update(bytes)
        .finalize_xof()
        .fill(&mut wide);
    wide
}
