//! Private set intersection.

use futures::future::{try_join, try_join3};

use super::*;
use crate::run::simulation::{MemoryChannel, run_to_end};

fn shared_ids(ids: &[Vec<String>; 2], tap: Tap<'_>) -> Result<[Vec<String>; 2]> {
    let [alice, bob] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let both =
        try_join(intersect(&ids[0], ids[1].len(), &alice), intersect(&ids[1], ids[0].len(), &bob));
    let (alices, bobs) = run_to_end(both)?;
    assert_eq!(alices.traffic.beside(bobs.traffic).flights, 2);
    Ok([(alices, &ids[0]), (bobs, &ids[1])]
        .map(|(own, ids)| own.rows.iter().map(|&i| ids[i].clone()).collect()))
}

/// What Alice and Bob find with the CS's help, and what all three sent.
pub(super) fn dealt(
    ids: &[Vec<String>; 2],
    seed: u64,
    tap: Tap<'_>,
) -> Result<([Vec<String>; 2], Traffic)> {
    let [alices_peer, bobs_peer] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let [[to_alice, alices_cs], [to_bob, bobs_cs]] =
        [Role::ALICE, Role::BOB].map(|owner| MemoryChannel::pair([Role::Cs, owner], tap));
    let owner = |party: Party, peer, cs| {
        match_ids(
            &ids[party.index()],
            ids[party.other().index()].len(),
            PartyLinks { party, peer, cs },
        )
    };
    let (cs, alices, bobs) = run_to_end(try_join3(
        async {
            let dealer =
                MatchingDealer::seeded([&to_alice, &to_bob], &Seed::from_public(seed)).await?;
            dealer.deal(ids.each_ref().map(Vec::len)).await
        },
        owner(Party::Alice, &alices_peer, &alices_cs),
        owner(Party::Bob, &bobs_peer, &bobs_cs),
    ))?;
    let traffic = cs.beside(alices.traffic).beside(bobs.traffic);
    let named = |(own, ids): (Intersection, &Vec<String>)| {
        own.rows.iter().map(|&i| ids[i].clone()).collect()
    };
    Ok(([(alices, &ids[0]), (bobs, &ids[1])].map(named), traffic))
}

pub(super) fn numbered(numbers: impl Iterator<Item = u32>) -> Vec<String> {
    numbers.map(|number| number.to_string()).collect()
}

#[test]
fn both_parties_find_the_shared_ids_in_byte_order() {
    let mut ids = [numbered((0..8300).rev()), numbered([9000, 10, 2, 8299].into_iter())];
    ids[1].push("007".into());
    let shared = shared_ids(&ids, &|_, _, message| message).unwrap();
    assert_eq!(shared, [["10", "2", "8299"]; 2]);
}

#[test]
fn blinded_ids_differ_from_job_to_job() {
    let ids = [numbered(0..5), numbered(0..5)];
    let points = RefCell::new(Vec::<[u8; 32]>::new());
    let tap = |from, _, message: Bytes| {
        if from == Role::ALICE {
            points.borrow_mut().extend(message.as_chunks().0);
        }
        message
    };
    (0..2).for_each(|_| drop(shared_ids(&ids, &tap).unwrap()));
    assert_eq!(std::collections::HashSet::<[u8; 32]>::from_iter(points.take()).len(), 20);
}

#[test]
fn bytes_that_are_no_point_are_rejected() {
    let tap = |_, _, message: Bytes| vec![0xff; message.len()].into();
    assert!(matches!(
        shared_ids(&[numbered(0..3), numbered(0..3)], &tap),
        Err(Error::Verification(_))
    ));
}

#[test]
fn dealt_matching_finds_just_the_shared_ids_in_byte_order() {
    let long = |number: u32| format!("a prefix of over sixteen bytes {number}");
    for [alices, bobs] in [[0, 0], [0, 5], [5, 0], [1, 1], [3, 70_000], [70_000, 40_000]] {
        let mut ids = [numbered((0..alices).rev()), numbered((0..bobs).map(|i| 2 * i))];
        ids.iter_mut()
            .filter(|own| own.len() > 1)
            .for_each(|own| own.extend([10, 9, 11].map(long)));
        let [first, second] = ids.each_ref().map(std::collections::BTreeSet::from_iter);
        let expected = Vec::from_iter(first.intersection(&second).map(|&id| id.clone()));
        let (found, traffic) = dealt(&ids, 1, &|_, _, message| message).unwrap();
        assert_eq!(found, [expected.clone(), expected]);
        assert!(alices < 1000 || (traffic.flights, traffic.bytes / u64::from(alices)) == (3, 49));
    }
}

/// What an owner receives is as long, and as random, whatever the other's remaining IDs are.
#[test]
fn dealt_matching_never_sends_a_word_twice() {
    let (ids, words) = ([numbered(0..50), numbered(25..75)], RefCell::new(Vec::<[u8; 16]>::new()));
    let tap = |from, _, message: Bytes| {
        if from != Role::Cs && message.len() > 100 {
            words.borrow_mut().extend(message.as_chunks().0);
        }
        message
    };
    (0..2).for_each(|seed| drop(dealt(&ids, seed, &tap).unwrap()));
    let words = words.take();
    assert!(words.len() > 400);
    assert_eq!(std::collections::HashSet::<&[u8; 16]>::from_iter(&words).len(), words.len());
}

/// Bob knows none of Alice's IDs. On the curve, he sends her own points as his, and her answers as
/// his answers. She then takes all her rows for shared, which gets him past her least row count.
#[test]
fn a_cheat_by_echo_matches_every_row_on_the_curve_and_none_when_dealt() {
    let ids = [numbered(0..40), numbered(100..140)];
    let tap: Tap<'_> = &|_, _, message| message;
    let [alice, bob] = MemoryChannel::pair([Role::ALICE, Role::BOB], tap);
    let echo = async {
        for _ in 0..2 {
            let message = bob.recv(1 << 20).await.map_err(Error::Channel)?;
            bob.send(message).await.map_err(Error::Channel)?;
        }
        Ok(())
    };
    assert_eq!(
        run_to_end(try_join(intersect(&ids[0], 40, &alice), echo)).unwrap().0.rows.len(),
        40
    );

    let heard = RefCell::new(Bytes::new());
    let echo = |from, to, message: Bytes| match (from, to) {
        (Role::BOB, Role::ALICE) => {
            let mut words = heard.borrow().as_chunks::<16>().0[..40].to_vec();
            words.sort_by_key(|&word| u128::from_le_bytes(word));
            [words.as_flattened(), &message[16 * 40..]].concat().into()
        }
        (Role::ALICE, _) => {
            heard.replace(message.clone());
            message
        }
        _ => message,
    };
    assert_eq!(dealt(&ids, 1, &echo).unwrap().0, [[""; 0]; 2]);
}

#[test]
fn a_cheat_who_claims_a_match_cannot_prove_it() {
    let ids = [numbered(0..16), numbered(8..24)];
    let claim_all = |from, _, message: Bytes| match (from, message.len()) {
        (Role::ALICE, ..64) => [&[0xff, 0xff], &message[2..]].concat().into(),
        _ => message,
    };
    assert!(matches!(dealt(&ids, 1, &claim_all), Err(Error::Verification(_))));
}
