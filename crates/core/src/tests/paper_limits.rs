//! What the paper's check catches, and the three limits of the published protocols.

use super::*;

const N: usize = 8;
const INPUTS: [[f64; N]; 2] = [
    [1.5, -0.37, 120.0, 4e-3, -9.25, 0.61, 77.7, -2.0],
    [0.3, 1.9, -0.02, 55.0, 1.0, -8.5, 0.7, 3.25],
];
/// Doubles in a disguised matrix of S2PHP, and in an n×n one.
const MASK: usize = 4 * N;
const SQUARE: usize = N * N;

fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().map(|&word| f64::from_le_bytes(word)).collect()
}

fn with_theta(theta: f64) -> Suite {
    Suite::Paper(PaperSettings { theta, ..PaperSettings::default() })
}

/// S2PHP, with `amount` added to some doubles: (sender, receiver, which message, which double).
fn damaged(places: &[(Role, Party, usize, usize)], amount: f64) -> Result<Simulation> {
    let sent = RefCell::new(Vec::new());
    let tap = |from, to, message: Bytes| {
        let number = sent.borrow().iter().filter(|&&link| link == (from, to)).count();
        sent.borrow_mut().push((from, to));
        let mut bytes = message.to_vec();
        for place in places
            .iter()
            .filter(|place| (place.0, Role::Party(place.1), place.2) == (from, to, number))
        {
            let word = &mut bytes.as_chunks_mut().0[place.3];
            *word = (f64::from_le_bytes(*word) + amount).to_le_bytes();
        }
        bytes.into()
    };
    Case::on_vectors(PAPER, Operator::S2php, &INPUTS[0], &INPUTS[1]).run_tapped(1, &tap)
}

#[test]
fn the_check_sees_damage_to_t_vf_r_and_s_t() {
    let places = [
        (Role::BOB, Party::Alice, 1, 3),
        (Role::BOB, Party::Alice, 1, SQUARE),
        (Role::ALICE, Party::Bob, 1, 9),
        (Role::Cs, Party::Alice, 0, MASK),
        (Role::Cs, Party::Bob, 0, MASK + 5),
        (Role::Cs, Party::Bob, 0, MASK + SQUARE),
    ];
    for (place, amount) in places.into_iter().flat_map(|p| [1e-9, 1e300, f64::NAN].map(|a| (p, a)))
    {
        assert!(
            matches!(damaged(&[place], amount), Err(Error::Verification(_))),
            "{place:?} {amount}"
        );
    }
}

#[test]
fn a_thousand_clean_runs_raise_no_alarm() {
    for seed in 0..1000 {
        let settings = PaperSettings {
            rho: 2 + seed % 7,
            theta: [1.0, 1e-3, 1e4][seed % 3],
            verify_rounds: 20,
        };
        let [a, b] =
            [0, 1].map(|i| normal((1 + seed % 20, 1), &mut random(2 * seed as u64 + i)) * 10.0);
        let case = Case::operator(Suite::Paper(settings), Operator::S2ps, [vec![a], vec![b]]);
        case.unwrap().run(seed as u64).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    }
}

/// Bob's reading of Alice's vector from his own view of S2PHP. Â·R_b − S_t is A·R_b, and a row of
/// A is (α₁, α₂, α₁, α₂), so two of its columns give two equations in two unknowns.
fn recover_alices_input(suite: Suite) -> Vec<f64> {
    let messages = Case::on_vectors(suite, Operator::S2php, &INPUTS[0], &INPUTS[1]).record(1);
    let [mut bundle, mut first] =
        [Role::Cs, Role::ALICE].map(|from| doubles(&between(&messages, from, Party::Bob).concat()));
    [&mut bundle, &mut first].into_iter().for_each(|view| view.resize(MASK + 2 * SQUARE, 0.0));
    let matrix = |values: &[f64], shape| Array2::from_shape_vec(shape, values.to_vec()).unwrap();
    let (big_r_b, s_t) =
        (matrix(&bundle[..MASK], (4, N)), matrix(&bundle[MASK + SQUARE..], (N, N)));
    let known = matrix(&first[..MASK], (N, 4)).dot(&big_r_b) - s_t;
    let r = &big_r_b.slice(s![..2, ..]) + &big_r_b.slice(s![2.., ..]);
    let recover = |i: usize| {
        let sum = known[(i, 0)] * (r[(1, 1)] - r[(0, 1)]) + known[(i, 1)] * (r[(0, 0)] - r[(1, 0)]);
        sum / (r[(0, 0)] * r[(1, 1)] - r[(0, 1)] * r[(1, 0)]) * first[MASK + i].exp2()
    };
    (0..N).map(recover).collect()
}

#[test]
fn limit_1_bob_recovers_alices_input() {
    assert!(distance(&recover_alices_input(with_theta(1e4)), &INPUTS[0]) < 1e-7);
}

#[test]
fn limit_2_the_check_passes_wrong_products() {
    let products = Vec::from_iter(INPUTS[0].iter().zip(INPUTS[1]).map(|(a, b)| a * b));
    // Â and B̂ on their way, and Alice's R_a. Each spoils Â×B or R_a×B̂.
    for place in [
        (Role::ALICE, Party::Bob, 0, 0),
        (Role::BOB, Party::Alice, 0, 0),
        (Role::Cs, Party::Alice, 0, 0),
    ] {
        assert!(distance(&damaged(&[place], 1.0).unwrap().result, &products) > 1e-3, "{place:?}");
    }
}

#[test]
fn limit_3_larger_masks_cost_precision() {
    let [a, b] = INPUTS;
    let errors = [1.0, 1e4].map(|theta| {
        let result =
            Case::on_vectors(with_theta(theta), Operator::S2php, &a, &b).run(1).unwrap().result;
        distance(&(result / column(&a) / column(&b)), &[1.0; N])
    });
    assert!(errors[0] < 3e-15 && errors[1] > 1e-9, "{errors:?}");
}
