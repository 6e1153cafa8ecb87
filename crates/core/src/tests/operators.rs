//! The six operators: precision, traffic and refusals.

use super::*;
use crate::Operator::*;

/// The paper's inputs: ±1.x × 10^δ with |δ| up to `range`.
fn papers_inputs(length: usize, range: i32, seed: u64) -> [Vec<f64>; 2] {
    let mut random = random(seed);
    let mut number = || {
        let sign = if random.random() { 1.0 } else { -1.0 };
        sign * random.random_range(1.0..2.0) * 10f64.powi(random.random_range(-range..=range))
    };
    [(); 2].map(|()| (0..length).map(|_| number()).collect())
}

/// The largest of `error(a, b, result)`.
fn worst(
    suite: Suite,
    operator: Operator,
    [a, b]: &[Vec<f64>; 2],
    error: impl Fn(f64, f64, f64) -> f64,
) -> f64 {
    let result = Case::on_vectors(suite, operator, a, b).run(a.len() as u64).unwrap().result;
    let errors =
        Vec::from_iter(result.iter().enumerate().map(|(i, &result)| error(a[i], b[i], result)));
    distance(&errors, &vec![0.0; a.len()])
}

/// σ(a + b) of the exact sum.
fn sigmoid_error(a: f64, b: f64, result: f64) -> f64 {
    assert!((0.0..=1.0).contains(&result));
    let (z, b_kept) = (a + b, (a + b) - a);
    let rounded_away = (a - (z - b_kept)) + (b - b_kept);
    result - (sigmoid(z) + rounded_away * sigmoid(z) * sigmoid(-z))
}

#[test]
fn paper_traffic_is_that_of_the_papers_table() {
    let [a, b] = papers_inputs(500, 4, 1);
    let table = [
        (S2php, 13_735.53, 6),
        (S2patp, 13_739.59, 7),
        (S2pr, 27_474.88, 11),
        (S2ps, 41_210.18, 15),
    ];
    for (operator, kilobytes, messages) in table {
        let traffic = Case::on_vectors(PAPER, operator, &a, &b).run(1).unwrap().traffic;
        assert_eq!(traffic.messages, messages, "{operator}");
        assert!((traffic.bytes as f64 / 1024.0 / kilobytes - 1.0).abs() < 0.03, "{operator}");
    }
}

#[test]
fn paper_operators_are_precise_on_the_papers_inputs() {
    for (rho, range) in (2..=8).flat_map(|rho| [0, 2, 8].map(|range| (rho, range))) {
        let suite = Suite::Paper(PaperSettings { rho, ..PaperSettings::default() });
        let inputs = papers_inputs(1000, range, rho as u64);
        let unless_cancelled =
            |a: f64, b: f64, error| if (a + b).abs() < 1e-4 * a.abs() { 0.0 } else { error };
        let errors = [
            worst(suite, S2php, &inputs, |a, b, result| result / (a * b) - 1.0) / 3e-15,
            worst(suite, S2patp, &inputs, |a, b, result| {
                unless_cancelled(a, b, result / (a + b) - 1.0)
            }) / 1e-11,
            worst(suite, S2pr, &inputs, |a, b, result| {
                unless_cancelled(a, b, result * (a + b) - 1.0)
            }) / 1e-11,
            worst(suite, S2ps, &inputs, sigmoid_error) / 3e-15,
        ];
        assert!(errors.iter().all(|&share| share < 1.0), "ρ = {rho}, δ = {range}: {errors:?}");
    }
}

#[test]
fn zeros_and_single_numbers_work() {
    for suite in [PAPER, Suite::Private] {
        for (a, b) in [(0.0f64, 0.0f64), (0.0, 3e-5), (-3e-5, 0.0), (2.5, -1.0)] {
            let inputs = [vec![a], vec![b]];
            let size = f64::max(a.abs(), b.abs());
            assert!(
                worst(suite, S2php, &inputs, |a, b, result| result - a * b)
                    <= 3e-15 * (a * b).abs()
            );
            assert!(
                worst(suite, S2pm, &inputs, |a, b, result| result - a * b) <= 3e-15 * (a * b).abs()
            );
            assert!(worst(suite, S2patp, &inputs, |a, b, result| result - (a + b)) <= 3e-15 * size);
            assert!(worst(suite, S2ps, &inputs, sigmoid_error) < 3e-15);
            assert!(
                size == 0.0 || worst(suite, S2pr, &inputs, |a, b, r| r * (a + b) - 1.0) < 1e-11
            );
        }
    }
}

#[test]
fn zero_has_no_reciprocal() {
    for (suite, seed) in
        [PAPER, Suite::Private].into_iter().flat_map(|s| (0..20).map(move |i| (s, i)))
    {
        let a = [0.0, 0.1, -7.3e8, 1e-9][seed as usize % 4];
        let reason = refusal(Case::on_vectors(suite, S2pr, &[1.0, a], &[1.0, -a]).run(seed));
        assert!(reason.contains("zero") && reason.contains("number 2"), "{reason}");
    }
}

#[test]
fn paper_results_past_a_double_are_refused() {
    assert!(
        refusal(Case::on_vectors(PAPER, S2php, &[1e200], &[1e200]).run(1)).contains("too large")
    );
    assert!(refusal(Case::on_vectors(PAPER, S2pr, &[1e-320], &[0.0]).run(1)).contains("too large"));
}

#[test]
fn the_private_sigmoid_is_exact_everywhere() {
    let halves = Vec::from_iter((-90..=90).map(|half| f64::from(half) / 2.0));
    let [small, _] = papers_inputs(181, 1, 1);
    let far = Vec::from_iter(halves.iter().map(|half| 1.9e8 + half));
    let mut cases = vec![
        [halves.clone(), vec![0.0; 181]],
        [halves.clone(), small],
        [far, vec![-1.9e8; 181]],
        [vec![2e8, -2e8, 2e8, 1000.0, -1000.0, 1e-300], vec![2e8, -2e8, -2e8, 0.0, 0.0, 0.0]],
    ];
    cases.extend([0, 1, 8].map(|range| papers_inputs(2000, range, 2)));
    for inputs in cases {
        let error = worst(Suite::Private, S2ps, &inputs, sigmoid_error);
        assert!(error < 1e-15, "{error:e}");
    }
    let too_large =
        Case::operator(Suite::Private, S2ps, [vec![column(&[3e8])], vec![column(&[0.0])]]);
    assert!(refusal(too_large).contains("2^28"));
}

#[test]
fn private_vector_products_are_precise_to_their_bounds() {
    for (range, size) in [(0, 1.0), (8, 1.0), (3, 1e-150), (3, 1e140)] {
        let inputs =
            papers_inputs(100, range, 3).map(|own| Vec::from_iter(own.iter().map(|x| x * size)));
        let [a, b] = inputs.each_ref().map(|own| distance(own, &[0.0; 100]));
        assert!(
            worst(Suite::Private, S2php, &inputs, |a, b, result| result - a * b) <= 1e-15 * a * b
        );
        assert!(
            worst(Suite::Private, S2patp, &inputs, |a, b, result| result - (a + b)) <= 1e-15 * a
        );
    }
}

#[test]
fn the_private_reciprocal_covers_its_range_and_no_more() {
    let mut random = random(4);
    let sizes =
        (-20..28).flat_map(|j| [1.0, 2.0, random.random_range(1.0..2.0)].map(|m| m * 2f64.powi(j)));
    let sums = Vec::from_iter(sizes.flat_map(|size| [size, -size]));
    let a = Vec::from_iter(sums.iter().map(|_| f64::from(random.random_range(-40..40)) / 8.0));
    let b = sums.iter().zip(&a).map(|(sum, a)| sum - a).collect();
    for inputs in [[a, b], [vec![1e15, 0.3], vec![4.0 - 1e15, 1e-6 - 0.3]]] {
        let error = worst(Suite::Private, S2pr, &inputs, |a, b, result| result * (a + b) - 1.0);
        assert!(error < 1e-9, "{error:e}");
    }
    for outside in [9.5e-7, -9.5e-7, 1e-300, 268_435_457.0, -268_435_457.0, 1e20] {
        assert!(
            refusal(Case::on_vectors(Suite::Private, S2pr, &[outside], &[0.0]).run(1))
                .contains("2^-20")
        );
    }
}

#[test]
fn matrix_products_are_precise_to_their_bounds() {
    for (n, s, m) in [(1, 1, 1), (4, 1, 3), (7, 5, 6), (2, 1500, 2), (1100, 2, 1)] {
        let mut random = random(5);
        let mut uniform = |shape, size: f64| normal(shape, &mut random).mapv(|x| size * x.sin());
        let [a1, b1, a2, b2] = [((n, s), 1e6), ((n, s), 1e6), ((s, m), 1e-3), ((s, m), 1e-3)]
            .map(|(shape, size)| uniform(shape, size));
        let largest = s as f64 * 1e6 * 1e-3;
        for (suite, within) in [(Suite::Private, 1e-15), (PAPER, 1e-14)] {
            let run = |operator, operands| {
                Case::operator(suite, operator, operands).unwrap().run(1).unwrap().result
            };
            let product = run(S2pm, [vec![a1.clone()], vec![b2.clone()]]);
            assert_eq!(product.dim(), (n, m));
            assert!(distance(&product, &a1.dot(&b2)) < within * largest);
            let hybrid = run(S2phm, [vec![a1.clone(), a2.clone()], vec![b1.clone(), b2.clone()]]);
            assert!(distance(&hybrid, &(&a1 + &b1).dot(&(&a2 + &b2))) < within * 4.0 * largest);
        }
    }
}

#[test]
fn mismatched_shapes_are_named() {
    let cases = [
        (S2php, (3, 1), (4, 1), "length 3 and Bob a vector of length 4"),
        (S2pm, (2, 3), (2, 3), "2×3 matrix cannot multiply a 2×3"),
        (S2ps, (2, 2), (2, 2), "one number a line"),
        (S2phm, (2, 2), (2, 2), "2 operand"),
        (S2pr, (0, 1), (0, 1), "limit"),
    ];
    for (operator, a, b, cause) in cases {
        let case =
            Case::operator(Suite::Private, operator, [a, b].map(|shape| vec![Array2::ones(shape)]));
        let reason = refusal(case.unwrap().run(1));
        assert!(reason.contains(cause), "{reason}");
    }
}

#[test]
fn operators_compose() {
    let [a, b] = papers_inputs(50, 1, 6);
    let input = |owner| Step::Input { owner, bound: 5 };
    let (alice, bob) = (input(Party::Alice), input(Party::Bob));
    let run = |steps: &[Step], b: &[f64]| {
        let job = Job {
            suite: Suite::Private,
            task: Task::Compose { steps: steps.to_vec(), length: 50 },
        };
        simulate(&job, [Input::operands(vec![column(&a)]), Input::operands(vec![column(b); 2])])
    };
    let formula = [alice, bob, Step::S2php, bob, Step::Add, Step::S2ps];
    let expected = Vec::from_iter(a.iter().zip(&b).map(|(a, b)| sigmoid(a * b + b)));
    assert!(distance(&run(&formula, &b).unwrap().result, &expected) < 1e-9);
    assert!(refusal(run(&formula, &[33.0; 50])).contains("bounds"));
    assert!(refusal(run(&[alice, bob, bob, Step::Add], &b)).contains("one value"));
    assert!(refusal(run(&[alice, Step::S2php], &b)).contains("one value"));
}
