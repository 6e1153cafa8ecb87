//! Private set intersection.

use futures::future::try_join;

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

fn numbered(numbers: impl Iterator<Item = u32>) -> Vec<String> {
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
