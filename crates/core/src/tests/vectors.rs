//! What two machines must agree on, pinned. A change here needs a new protocol version.

use super::intersection::{dealt, numbered};
use super::*;

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Of each link's bytes, however they were cut into bundles or interleaved.
fn digest(messages: &[Message]) -> String {
    let mut hasher = blake3::Hasher::new();
    let links = [
        (Role::Cs, Party::Alice),
        (Role::Cs, Party::Bob),
        (Role::ALICE, Party::Bob),
        (Role::BOB, Party::Alice),
    ];
    for (from, to) in links {
        hasher.update(blake3::hash(&between(messages, from, to).concat()).as_bytes());
    }
    hex(&hasher.finalize().as_bytes()[..6])
}

#[test]
fn seed_streams_are_pinned() {
    let seed = Seed(std::array::from_fn(|i| i as u8));
    assert_eq!(hex(&seed.derive("Alice's seed").0[..16]), "b369859b28ec1448ee9b2c7fcd0fc8ac");
    assert_eq!(
        hex(seed.stream("shares").words(600)[598..].as_flattened()),
        "f5ee9fc2fc2b4bd2d30439b6678a76709f952f37cfada38fa657e9943bf3888c"
    );
}

#[test]
fn the_row_order_is_pinned() {
    let partition = Partition::Horizontal { rows: [5, 7], columns: 1 };
    let joint = Partition::Additive { rows: 12, columns: 1 };
    assert_eq!(
        format!("{:?}", joint.row_order(Party::Alice, Some(0))),
        "[8, 6, 1, 2, 11, 7, 3, 10, 4, 5, 0, 9]"
    );
    assert_eq!(format!("{:?}", partition.row_order(Party::Bob, Some(7))), "[0, 4, 5, 3, 2, 1, 6]");
}

#[test]
fn every_kind_of_jobs_messages_are_pinned() {
    let digests = Vec::from_iter(small_cases().iter().map(|case| digest(&case.record(1))));
    assert_eq!(
        digests.join(" "),
        "dd7f901c0a6a b7cf282ec3e7 5aaf4f926baa 970ab5265f4f 977cff9e8e4c 688275adbc46 4a47a9018aad bf0f500f14fe fac367643e07 7b1b14236df8 fb4bb44f136d e6b0425edd8d 29efdc5ddd8e eb5db23a367c a8787e4675eb d2f009c32a67 781282475e6f 6a6b1b9b93e6 6a864381f011 a3edfab34afb 52190134e970 b969f056b381 1b4d7e7dc01a 6c0cea4ce799"
    );
}

#[test]
fn matchings_messages_are_pinned() {
    let messages = RefCell::new(Vec::new());
    let tap = |from, to, message: Bytes| {
        messages.borrow_mut().push((from, to, message.clone()));
        message
    };
    dealt(&[numbered(0..9), numbered(5..12)], 1, &tap).unwrap();
    assert_eq!(digest(&messages.take()), "389341f8bf83");
}
